"""The pricing report: one self-contained HTML page, made from a version's tables alone."""

from collections.abc import Iterator

import polars as pl

from ..spec.spec import Spec
from ..store.approvals import Approval
from ..store.version import Version
from ..tables import Tables, readable, value_of
from ..tariff.rating import Rating
from . import model_section, tariff_charts
from .blocks import Block, Figures, Grid, Heading, Notices, Section, grid, render
from .factor_section import factor_blocks
from .scale_section import scale_blocks

_STEPS = {
    "base_frequency": "Claims a year with every factor at its base",
    "base_severity": "× the mean capped claim there",
    "base_pure_premium": "Capped cost a year with every factor at its base",
    "large_loss_load": "× total cost over capped cost",
    "balance": "× what makes premiums add up to the cost",
    "base_risk_premium": "= the risk premium that a risk's relativities multiply",
    "bonus_malus_balance": "× the level's relativity and this, which keeps the total",
    "safety": "× one plus this",
    "prevention": "× one plus this",
    "fixed_expense": "+ this amount",
    "expense_ratio": "÷ one less this",
    "minimum_premium": "and at least this, rounded to cents",
}


def _price(version: Version, tables: Tables, rating: Rating, spec: Spec) -> Iterator[Block]:
    headline, whole = version.manifest["headline"], tables["experience"].row(-1, named=True)
    unit = f" ({rating.currency})" if rating.currency else ""
    if spec.has_amounts:
        figures = {
            f"Mean {name} premium{unit}": f"{headline[f'mean_{name}_premium']:,.2f}" for name in ("risk", "gross")
        }
    else:
        figures = {"Claims a year": f"{headline['mean_risk_premium']:.4f}"}
    if headline["change"] is not None:
        figures[f"Change from {version.manifest['previous']}"] = f"{headline['change']:+.1%}"
    yield Figures(figures | {"Years of exposure": f"{whole['exposure']:,.0f}", "Claims": f"{whole['claims']:,}"})
    if headline["change"] is None:
        yield (
            f"No comparable tariff of {rating.year - 1} was approved when this one was made, so there is no "
            "change to show."
        )
    yield Heading("Warnings")
    yield Notices(tables["warnings"]["message"].to_list()) if len(tables["warnings"]) else "There are none."
    if len(tables["tariff"]):
        yield tariff_charts.ranges(tables["tariff"])


def _data(version: Version, tables: Tables, spec: Spec) -> Iterator[Block]:
    yield "Every row read has one outcome."
    yield grid(tables["reconciliation"])
    if len(aside := tables["set_aside"]):
        yield from (Heading("Rows set aside"), grid(aside, "set_aside", 10))
    yield Heading("Experience")
    if len(tables["experience"]) > 1:
        yield tariff_charts.experience(tables["experience"])
    yield grid(tables["experience"])
    yield Heading("Adjustments")
    limit = spec.experience.large_loss
    yield (
        f"Each claim is capped at {limit:,.0f}, and the excess spread over all risks."
        if limit
        else "Claims are not capped."
    )
    if "adjustments" in tables:
        yield (
            "Development and trend multiply each year's claims by the cost factor, and divide its exposure by "
            "the count factor."
        )
        yield grid(tables["adjustments"])


def _build_up(rating: Rating) -> Iterator[Block]:
    steps = rating.premium | {name: value for name, value in rating.loadings.items() if value}
    rows = [[name.replace("_", " "), readable(value, name), _STEPS[name]] for name, value in steps.items()]
    yield Grid(["step", "value", ""], [False, True, False], rows, "")


def _dislocation(version: Version, tables: Tables) -> Iterator[Block]:
    names = {"previous": version.manifest["previous"], "charged": "Premiums charged"}
    for against in (
        tables["change_summary"]["against"].unique(maintain_order=True) if "change_summary" in tables else ()
    ):
        own = {
            name: table.filter(against=against).drop("against")
            for name, table in tables.items()
            if "against" in table.columns
        }

        def percent(statistic: str, style: str = ".1%", summary: pl.DataFrame = own["change_summary"]) -> str:
            return format(value_of(summary, statistic=statistic), style)

        yield Heading(f"Against {names[against] if against == 'previous' else 'the premiums charged'}")
        yield Figures(
            {
                "Overall change": percent("change", "+.1%"),
                "Exposure up by over 10%": percent("share_up_over_10"),
                "Exposure down by over 10%": percent("share_down_over_10"),
                "Loss ratio, before and after": " → ".join(
                    percent(f"{age}_loss_ratio", ".0%") for age in ("old", "new")
                ),
            }
        )
        yield (
            "Loss ratios set the cost, developed and trended to the tariff year, against each premium for the "
            "same exposure."
        )
        yield tariff_charts.dislocation(own["change_distribution"], own["double_lift"], names[against])
        if len(own["change_segments"]):
            yield "The segments that move most:"
            yield grid(own["change_segments"], "change_segments", 10)


def _provenance(version: Version, tables: Tables, approval: Approval | None) -> Iterator[Block]:
    manifest = version.manifest
    facts = {
        "Digest": version.digest,
        "Stored": manifest["created"],
        "Approval": f"{approval['by']}, {approval['at']}" if approval else "None when this page was written",
        "Spec": f"sha256 {manifest['files']['spec.toml']}",
        "Software": ", ".join(f"{name} {number}" for name, number in manifest["software"].items()),
    }
    for table, staged in manifest["inputs"].items():
        formats = {".": "decimal point", ",": "decimal comma"}
        written = (f"{key}: {formats.get(how, how.replace('_', ' '))}" for key, how in staged["formats"].items())
        facts[f"Values in {table}"] = "; ".join(written) or "text"
    yield Grid(["", ""], [False, False], [list(pair) for pair in facts.items()], "")
    yield Heading("How the files were read")
    sources = tables["sources"].with_columns(pl.col("separator").replace({"\t": "tab"}), pl.col("sha256").str.head(12))
    yield grid(sources, "sources")
    yield f"To check all of this from the store alone, run: tarifa audit {version.name}"


def pricing_report(version: Version, approval: Approval | None) -> str:
    tables, rating, spec = version.tables(), version.rating, version.spec
    counts = model_section.count_blocks(tables) if "claim_counts" in tables and "credibility" not in tables else ()
    sections = {
        "Price": _price(version, tables, rating, spec),
        "Data": _data(version, tables, spec),
        "Rating factors": factor_blocks(tables, rating),
        "Tests": model_section.test_blocks(tables, spec),
        "Diagnostics": model_section.diagnostic_blocks(tables, spec),
        "Predictive power": model_section.performance_blocks(tables, spec),
        "Credibility": model_section.credibility_blocks(tables),
        "Bonus-malus": [*scale_blocks(tables), *counts],
        "Premium build-up": _build_up(rating),
        "Dislocation": _dislocation(version, tables),
        "Provenance": _provenance(version, tables, approval),
    }
    window = " Experience from {} to {}.".format(*version.manifest["window"]) if spec.has_years else ""
    status = f"Approved by {approval['by']}" if approval else "A draft when this page was written"
    subtitle = f"{status}. Effective {rating.effective}.{window}"
    return render(
        f"Tariff {version.name}", subtitle, (Section(title, list(blocks)) for title, blocks in sections.items())
    )
