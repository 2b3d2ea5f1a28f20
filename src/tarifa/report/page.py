"""The pricing report: one self-contained HTML page, made from a version's tables alone."""

from collections.abc import Iterable, Iterator

import polars as pl

from ..spec.spec import Spec
from ..spec.values import PER_UNIT_OF
from ..store.approvals import Approval, signed_by
from ..store.version import Version
from ..tables import UNSEEN_CLAIMS, Tables, of_peril, readable, value_of
from ..tariff.rating import Rating
from . import model_section, tariff_charts
from .automatic_section import choice_blocks
from .blocks import Block, Figures, Grid, Heading, Notices, Section, grid, render, words
from .factor_section import factor_blocks
from .level_section import level_blocks, waterfall_blocks
from .scale_section import scale_blocks

_MOST_EXAMPLES = 10
_HASH_DIGITS = 12
# The tables that a peril has even where it has no row of them.
_ALWAYS_THERE = ("tariff", "one_way", "covariance", "residuals", "actual_expected")
_DECIMAL_MARKS = {".": "decimal point", ",": "decimal comma"}
_STEP_MEANINGS = {
    "base_frequency": "Claims a year with every factor at its base",
    "base_severity": "× the mean capped claim there",
    "base_pure_premium": "Capped cost a year with every factor at its base",
    "large_loss_load": "× total cost over capped cost",
    "recovery_load": "× what is left of the cost after recoveries",
    "balance": "× what makes premiums add up to the cost",
    "base_risk_premium": "= the risk premium that a risk's relativities multiply",
    "bonus_malus_balance": "× the level's relativity and this, which keeps the total",
    "safety": "× one plus this",
    "prevention": "× one plus this",
    "fixed_expense": "+ this amount",
    "expense_ratio": "÷ one less this",
    "minimum_premium": "and at least this",
}


def _headline_figures(version: Version, tables: Tables, rating: Rating, spec: Spec) -> Figures:
    headline = version.manifest["headline"]
    all_years = tables["experience"].filter(year="all")
    figures = {}
    if spec.has_amounts:
        unit = f" ({rating.currency})" if rating.currency else ""
        figures[f"Mean risk premium{unit}"] = f"{headline['mean_risk_premium']:,.2f}"
        figures[f"Mean gross premium{unit}"] = f"{headline['mean_gross_premium']:,.2f}"
    else:
        figures["Claims a year"] = f"{headline['mean_risk_premium']:.4f}"
    if headline["change"] is not None:
        figures[f"Change from {version.manifest['previous']}"] = f"{headline['change']:+.1%}"
    if (
        "change_summary" in tables
        and (indicated := value_of(tables["change_summary"], against="current", statistic="change")) is not None
    ):
        figures["Indicated change on premiums charged"] = f"{indicated:+.1%}"
    figures["Years of exposure"] = f"{headline.get('exposure') or all_years['exposure'].item():,.0f}"
    figures["Claims"] = f"{all_years['claims'].sum():,}"
    return Figures(figures)


def _price(version: Version, tables: Tables, rating: Rating, spec: Spec) -> Iterator[Block]:
    yield _headline_figures(version, tables, rating, spec)
    if version.manifest["headline"]["change"] is None:
        yield (
            f"No comparable tariff of {rating.year - 1} was approved when this one was made, so there is no "
            "change to show."
        )
    if rating.perils:
        yield tariff_charts.by_peril(tables["perils"])
        yield grid(tables["perils"])
    yield Heading("Warnings")
    yield Notices(tables["warnings"]["message"].to_list()) if len(tables["warnings"]) else "There are none."
    if not rating.perils:
        yield from _ranges(tables)


def _ranges(tables: Tables) -> Iterator[Block]:
    if not tables["tariff"]["factor"].str.ends_with(PER_UNIT_OF).all():
        yield tariff_charts.ranges(tables["tariff"])


def _data(tables: Tables, spec: Spec) -> Iterator[Block]:
    yield "Every row read has one outcome."
    yield grid(tables["reconciliation"])
    if len(tables["set_aside"]):
        yield Heading("Rows set aside")
        yield grid(tables["set_aside"], "set_aside", _MOST_EXAMPLES)
    if not spec.perils:
        yield from _experience(tables, spec)


def _experience(tables: Tables, spec: Spec) -> Iterator[Block]:
    yield Heading("Experience")
    if len(tables["experience"]) > 1:
        yield tariff_charts.experience(tables["experience"])
    yield grid(tables["experience"])
    yield from _adjustments(tables, spec.experience.large_loss)


def _adjustments(tables: Tables, large_loss: float | None) -> Iterator[Block]:
    yield Heading("Adjustments")
    if large_loss:
        yield f"Each claim is capped at {large_loss:,.0f}, and the excess spread over all risks."
    else:
        yield "Claims are not capped."
    if "adjustments" in tables:
        yield (
            "Development and trend multiply each year's claims by the cost factor, and divide its exposure by "
            "the count factor."
        )
        yield grid(tables["adjustments"])


def _layers(tables: Tables, spec: Spec) -> Iterator[Block]:
    if "layers" in tables:
        yield tariff_charts.layers(tables["layers"], spec.experience.large_loss)
        yield Notices([UNSEEN_CLAIMS])
        yield grid(tables["layers"].drop("share_kept_by_deductible"))


def _bonus_malus(tables: Tables) -> Iterator[Block]:
    """The claims by policy stand here in a report that has no section on credibility."""
    yield from scale_blocks(tables)
    if "bonus_malus" in tables and "claim_counts" in tables and "credibility" not in tables:
        yield from model_section.count_blocks(tables)


def _build_up(steps: dict[str, float]) -> Iterator[Block]:
    rows = [[words(name), readable(value, name), _STEP_MEANINGS[name]] for name, value in steps.items()]
    if rows:
        yield Grid(header=["step", "value", ""], numeric=[False, True, False], rows=rows)


def _dislocation(version: Version, tables: Tables) -> Iterator[Block]:
    if "change_summary" not in tables:
        return
    whole_window = ""
    compared = tables["change_summary"]["against"].unique(maintain_order=True).to_list()
    for against in compared:
        if against == "charged" and "current" in compared:
            change = value_of(tables["change_summary"], against=against, statistic="change")
            whole_window = f"Against the premiums of the whole window, at their old rate levels, it is {change:+.1%}."
            continue
        changes = {
            name: table.filter(against=against).drop("against")
            for name, table in tables.items()
            if "against" in table.columns
        }
        if against == "previous":
            old_name = version.manifest["previous"]
            yield Heading(f"Against {old_name}")
        else:
            old_name = "Premiums charged"
            yield Heading("Against the premiums charged")
            if against == "current":
                yield f"This is the indicated change, on the last year's exposure. {whole_window}"
        yield from _changes(changes, old_name)


def _changes(changes: Tables, old_name: str) -> Iterator[Block]:
    yield _change_figures(changes["change_summary"])
    if stood_in := value_of(changes["change_summary"], statistic="share_at_mean_relativity"):
        yield (
            f"{old_name} cannot price {stood_in:.1%} of the exposure in full. A factor's mean relativity stands in "
            "there, so these figures understate how far single premiums move."
        )
    yield (
        "Loss ratios set the cost, developed and trended to the tariff year, against each premium for the "
        "same exposure."
    )
    yield tariff_charts.dislocation(changes["change_distribution"], changes["double_lift"], old_name)
    if len(changes["change_segments"]):
        yield "The segments that move most:"
        yield grid(changes["change_segments"], "change_segments", _MOST_EXAMPLES)


def _change_figures(summary: pl.DataFrame) -> Figures:
    values = dict(summary["statistic", "value"].rows())
    return Figures(
        {
            "Overall change": f"{values['change']:+.1%}",
            "Exposure up by over 10%": f"{values['share_up_over_10']:.1%}",
            "Exposure down by over 10%": f"{values['share_down_over_10']:.1%}",
            "Loss ratio, before and after": f"{values['old_loss_ratio']:.0%} → {values['new_loss_ratio']:.0%}",
        }
    )


def _provenance(version: Version, tables: Tables, approval: Approval | None) -> Iterator[Block]:
    rows = [[label, fact] for label, fact in _facts(version, approval).items()]
    yield Grid(header=["", ""], numeric=[False, False], rows=rows)
    yield Heading("How the files were read")
    sources = tables["sources"].with_columns(
        pl.col("separator").replace({"\t": "tab"}), pl.col("sha256").str.head(_HASH_DIGITS)
    )
    yield grid(sources, "sources")
    yield f"To check all of this from the store alone, run: tarifa audit {version.name}"


def _facts(version: Version, approval: Approval | None) -> dict[str, str]:
    manifest = version.manifest
    facts = {
        "Digest": version.digest,
        "Stored": manifest["created"],
        "Approval": f"{signed_by(approval)}, {approval['at']}" if approval else "None when this page was written",
        "Spec": f"sha256 {manifest['files']['spec.toml']}",
        "Software": ", ".join(f"{name} {number}" for name, number in manifest["software"].items()),
    }
    for table, staged in manifest["inputs"].items():
        facts[f"Values in {table}"] = _formats_in_words(staged["formats"])
    return facts


def _formats_in_words(formats: dict[str, str]) -> str:
    """How each column of numbers or dates was written."""
    described = [f"{column}: {_DECIMAL_MARKS.get(written, words(written))}" for column, written in formats.items()]
    return "; ".join(described) or "text"


def _subtitle(version: Version, rating: Rating, spec: Spec, approval: Approval | None) -> str:
    status = signed_by(approval) if approval else "A draft when this page was written"
    subtitle = f"{status}. Effective {rating.effective}."
    if spec.has_years:
        first_day, last_day = version.manifest["window"]
        subtitle += f" Experience from {first_day} to {last_day}."
    return subtitle


def _of_the_models(tables: Tables, rating: Rating, spec: Spec) -> dict[str, Iterable[Block]]:
    return {
        "The level of the rate": level_blocks(tables),
        "Automatic choices": choice_blocks(tables),
        "Rating factors": factor_blocks(tables, rating),
        "Tests": model_section.test_blocks(tables, spec),
        "Diagnostics": model_section.diagnostic_blocks(tables, spec),
        "Predictive power": model_section.performance_blocks(tables, spec),
        "Credibility": model_section.credibility_blocks(tables),
        "Deductibles and limits": _layers(tables, spec),
    }


def _peril_sections(name: str, tables: Tables, rating: Rating, spec: Spec) -> list[Section]:
    peril_tables = {key: of_peril(table, name) for key, table in tables.items() if "peril" in table.columns}
    peril_tables = {key: table for key, table in peril_tables.items() if len(table) or key in _ALWAYS_THERE}
    opening = [*_build_up(rating.premium), *_ranges(peril_tables), *_experience(peril_tables, spec)]
    parts = _of_the_models(peril_tables, rating, spec)
    return [
        Section(words(name).capitalize(), opening),
        *(
            Section(f"{words(name).capitalize()}: {title.lower()}", list(blocks), False)
            for title, blocks in parts.items()
        ),
    ]


def pricing_report(version: Version, approval: Approval | None) -> str:
    tables = version.tables()
    rating = version.rating
    spec = version.spec
    opening = {
        "Price": _price(version, tables, rating, spec),
        "Why the premium moved": waterfall_blocks(tables),
        "Data": _data(tables, spec),
    }
    loadings = {name: value for name, value in rating.loadings.items() if value}
    closing = {
        "Bonus-malus": _bonus_malus(tables),
        "Loadings" if rating.perils else "Premium build-up": _build_up(rating.premium | loadings),
        "Dislocation": _dislocation(version, tables),
        "Provenance": _provenance(version, tables, approval),
    }
    of_models = {} if rating.perils else _of_the_models(tables, rating, spec)
    sections = [Section(title, list(blocks)) for title, blocks in (opening | of_models).items()]
    for name, alone in rating.by_peril.items():
        sections += _peril_sections(name, tables, alone, spec.of_peril(name))
    sections += [Section(title, list(blocks)) for title, blocks in closing.items()]
    return render(f"Tariff {version.name}", _subtitle(version, rating, spec, approval), sections)
