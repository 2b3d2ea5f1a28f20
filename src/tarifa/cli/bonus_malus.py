"""`bonus-malus`, which needs no portfolio."""

from argparse import Namespace
from collections.abc import Callable

import polars as pl

from .. import calls
from ..bonus_malus import Analysis, FiniteMixture, Gamma, compare, design_scales, hunger_for_bonus, open_book
from ..bonus_malus.design import DEFAULT_LEVELS, MOST_LEVELS, design_table
from ..bonus_malus.limits import Limits
from ..errors import TarifaError
from ..tables import Tables, named_values
from .output import print_table, say, warn
from .scale_book import ScaleBook, analyses_of, claim_amounts, scale_book

_OF_A_DESIGN = ("max_ratio", "max_rise", "max_levels", "to", "pick")


def bonus_malus(arguments: Namespace) -> None:
    book = scale_book(arguments)
    _check_flags(book, arguments)
    analyses = analyses_of(book, arguments)
    if arguments.design:
        _design(book, analyses, arguments)
    elif len(analyses) > 1:
        _rank_scales(analyses, arguments)
    elif analyses:
        _show_scale(book, analyses[0], arguments)
    else:
        raise TarifaError("Name a scale, such as croatia or a scale file; or search for one with --design.")


def _check_flags(book: ScaleBook, arguments: Namespace) -> None:
    if arguments.base_premium is not None:
        calls.positive("--base-premium", arguments.base_premium)
    for name in _OF_A_DESIGN:
        if getattr(arguments, name) is not None and not arguments.design:
            raise TarifaError(f"--{name.replace('_', '-')} belongs to --design. Add that, or leave it out.")
    if arguments.relativities != "given" and book.mixing is None:
        warn("Without --shape all drivers of a class are alike, so these relativities are all 1.")
    if arguments.amounts and arguments.base_premium is None:
        warn("The amounts are set against a premium of 1. Give --base-premium, in their currency.")
    if not (book.is_open or arguments.table == "bonus_malus_open_book"):
        if arguments.lapse_rate is not None:
            warn("--lapse-rate has no effect on this table. Add --open-book.")
        elif arguments.entry and arguments.table in (None, "bonus_malus"):
            warn("--entry has no effect on this table. Add --open-book and --lapse-rate.")


def _rank_scales(analyses: list[Analysis], arguments: Namespace) -> None:
    if arguments.report or arguments.amounts or arguments.table not in (None, "bonus_malus"):
        raise TarifaError("--report, --amounts and --table take one scale. Several are only ranked.")
    print_table(compare(analyses), arguments.format)


def _open_book(book: ScaleBook, analysis: Analysis, arguments: Namespace) -> pl.DataFrame:
    if book.lapse_rate is None:
        raise TarifaError("The open book needs --lapse-rate, the share of drivers who leave each year.")
    scale = analysis.scale
    start = [1.0] * len(scale.levels) if arguments.start == "uniform" else None
    return open_book(scale, analysis.frequency, book.lapse_rate, arguments.years, analysis.relativities, start)


def _hunger(analysis: Analysis, arguments: Namespace) -> pl.DataFrame:
    if not arguments.amounts:
        raise TarifaError("The hunger for bonus needs --amounts: a law such as lognormal:5,2, or a file of claims.")
    return hunger_for_bonus(
        analysis.scale,
        analysis.frequency,
        claim_amounts(arguments),
        arguments.base_premium or 1.0,
        analysis.relativities,
        arguments.horizon,
    )


def _table_makers(book: ScaleBook, analysis: Analysis, arguments: Namespace) -> dict[str, Callable[[], pl.DataFrame]]:
    base_premium = arguments.base_premium or 1.0
    return {
        "bonus_malus": lambda: analysis.levels(base_premium, arguments.horizon),
        "bonus_malus_summary": lambda: named_values("statistic", analysis.summary()),
        "bonus_malus_path": lambda: analysis.path(arguments.years, arguments.start),
        "bonus_malus_efficiency": analysis.efficiency,
        "bonus_malus_open_book": lambda: _open_book(book, analysis, arguments),
        "bonus_malus_hunger": lambda: _hunger(analysis, arguments),
        "bonus_malus_de_pril": lambda: analysis.de_pril(base_premium),
    }


def _show_scale(book: ScaleBook, analysis: Analysis, arguments: Namespace) -> None:
    name = arguments.table or ("bonus_malus_hunger" if arguments.amounts else "bonus_malus")
    if not (analysis.has_long_run or name in ("bonus_malus_de_pril", "bonus_malus_open_book")):
        raise TarifaError(
            f"{analysis.scale.no_stationary_message} For those, give --open-book or --table bonus_malus_de_pril."
        )
    if analysis.relativities.min() <= 0:
        warn("The straight line falls to 0 or below at the best levels, so it cannot be charged. Use bayes.")
    print_table(_table_makers(book, analysis, arguments)[name](), arguments.format)
    if arguments.report:
        _write_report(book, analysis, arguments)


def _design(book: ScaleBook, present: list[Analysis], arguments: Namespace) -> None:
    if arguments.table:
        raise TarifaError("--design has one table. Write a design with --to, and then give that file as the scale.")
    if arguments.to and arguments.to.exists():
        raise TarifaError(f"{arguments.to} already exists, and a spec may name it. Move it, or name another file.")
    most_levels = min(max([DEFAULT_LEVELS, *(len(analysis.scale.levels) for analysis in present)]), MOST_LEVELS)
    designs = design_scales(
        book.classes["frequency"],
        book.classes["weight"],
        mixing=book.mixing,
        lapse_rate=book.open_lapse_rate,
        max_ratio=arguments.max_ratio,
        max_rise=arguments.max_rise,
        max_levels=most_levels if arguments.max_levels is None else arguments.max_levels,
        at_most_one_claim=bool(arguments.probability),
    )
    rank = calls.whole("--pick", 1 if arguments.pick is None else arguments.pick, 1, len(designs))
    table = design_table(designs, present, Limits(arguments.max_ratio, arguments.max_rise))
    in_words = table.with_columns(pl.col("within_limits").replace_strict({True: "yes", False: "no"}))
    print_table(in_words if arguments.format == "table" else table, arguments.format)
    if arguments.to:
        min_cover = present[0].scale.min_cover if present else 0.0
        arguments.to.write_bytes(designs[rank - 1].scale_file(min_cover).encode())
        say(f"Wrote design {rank} to {arguments.to}. Name that file in bonus_malus.scale.")
    if arguments.report:
        _write_report(book, designs[rank - 1].analysis, arguments, {"bonus_malus_design": in_words})


def _subtitle(book: ScaleBook, analysis: Analysis, arguments: Namespace) -> str:
    parts = [f"{'Probability of a claim' if arguments.probability else 'Mean frequency'} {analysis.frequency:.4g}"]
    if isinstance(book.mixing, Gamma):
        parts.append(f"shape {book.mixing.shape:.4g}")
    if isinstance(book.mixing, FiniteMixture):
        parts.append(f"{len(book.mixing.values)} kinds of driver")
    return f"{', '.join(parts)}; {'designed' if arguments.design else arguments.relativities} relativities."


def _write_report(book: ScaleBook, analysis: Analysis, arguments: Namespace, more: Tables | None = None) -> None:
    from ..report.scale_section import scale_page

    names = ["bonus_malus", *(["bonus_malus_summary"] if analysis.has_long_run else [])]
    if analysis.scale.has_stationary:
        names += ["bonus_malus_path", "bonus_malus_efficiency", *(["bonus_malus_hunger"] if arguments.amounts else [])]
    makers = _table_makers(book, analysis, arguments)
    tables = {name: makers[name]() for name in names} | (more or {})
    arguments.report.write_bytes(scale_page(analysis.scale.name, _subtitle(book, analysis, arguments), tables).encode())
    say(f"Wrote {arguments.report}")
