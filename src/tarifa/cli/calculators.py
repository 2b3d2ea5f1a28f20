"""`bonus-malus` and `credibility`, which need no portfolio."""

from argparse import Namespace
from pathlib import Path

import polars as pl

from ..errors import TarifaError
from ..ingest.records import Request, Wanted
from ..ingest.table import TextTable, read_file
from ..tables import named_values, value_of
from .options import file_options
from .output import print_table, say, warn


def _read(path: Path, wanted: list[Wanted], arguments: Namespace) -> TextTable:
    table = read_file(path, Request(wanted, file_options(arguments)))
    for warning in table.reading.warnings:
        warn(warning)
    return table


def _at_least_zero(table: TextTable, name: str, strictly: bool = False) -> pl.Series:
    values = table.values(name, "number", needed=True)
    if (wrong := values <= 0 if strictly else values < 0).any():
        raise table.refusal(wrong.arg_true()[0], name, f"must be {'above 0' if strictly else '0 or more'}. Correct it.")
    return values


def _classes(arguments: Namespace) -> tuple[pl.DataFrame, float | None]:
    """`weight` and `frequency`, and the shape."""
    if arguments.classes:
        table = _read(
            arguments.classes, [Wanted(name, "number", "--classes") for name in ("weight", "frequency")], arguments
        )
        return pl.DataFrame(
            [_at_least_zero(table, "weight"), _at_least_zero(table, "frequency", True)]
        ), arguments.shape
    if arguments.version:
        from ..store.store import Store

        version = Store(arguments.store).version(arguments.version)
        if "frequency_classes" not in version.table_names:
            raise TarifaError(f"{version.name} has no frequency model to take classes from. Give --frequency.")
        fitted = (
            value_of(version.table("heterogeneity"), statistic="shape")
            if "heterogeneity" in version.table_names
            else None
        )
        if not (arguments.shape or arguments.mixture or fitted):
            warn(f"{version.name} has no fitted shape, so drivers of one class are taken as alike. Give --shape.")
        return version.table("frequency_classes"), arguments.shape or fitted
    return pl.DataFrame({"weight": [1.0], "frequency": [arguments.frequency]}), arguments.shape


def bonus_malus(arguments: Namespace) -> None:
    from ..bonus_malus import Analysis, FiniteMixture, Gamma, compare, load_scale, open_book

    classes, shape = _classes(arguments)
    mixing: Gamma | FiniteMixture | None = None if shape is None else Gamma(shape)
    if arguments.mixture:
        try:
            values, shares = zip(*(map(float, kind.split(":")) for kind in arguments.mixture), strict=True)
        except ValueError:
            raise TarifaError(
                "--mixture takes pairs such as 0.5:0.75 2.5:0.25, each a value of theta and its share."
            ) from None
        mixing = FiniteMixture(values, shares)
    if not 0 < arguments.base_premium < float("inf"):
        raise TarifaError("--base-premium must be a positive number.")
    if arguments.relativities != "given" and mixing is None:
        warn("Without --shape all drivers of a class are alike, so these relativities are all 1.")
    options = {"mixing": mixing, "relativities": arguments.relativities, "discount": arguments.discount}
    analyses = [
        Analysis(load_scale(name), classes["frequency"], classes["weight"], **options) for name in arguments.scales
    ]
    if len(analyses) > 1:
        if arguments.report or arguments.table != "bonus_malus":
            raise TarifaError("--report and --table take one scale. Several are only ranked.")
        return print_table(compare(analyses), arguments.format)
    (analysis,) = analyses
    summary, scale = analysis.summary(), analysis.scale
    if analysis.relativities.min() <= 0:
        warn("The straight line falls to 0 or below at the best levels, so it cannot be charged. Use bayes.")
    tables = {
        "bonus_malus": analysis.levels(arguments.base_premium, arguments.horizon),
        "bonus_malus_summary": named_values("statistic", summary),
        "bonus_malus_path": analysis.path(arguments.years, arguments.start),
        "bonus_malus_efficiency": analysis.efficiency(),
    }
    if arguments.table == "bonus_malus_open_book":
        if arguments.lapse_rate is None:
            raise TarifaError("The open book needs --lapse-rate, the share of drivers who leave each year.")
        start = [1.0] * len(scale.levels) if arguments.start == "uniform" else None
        tables[arguments.table] = open_book(
            scale, analysis.frequency, arguments.lapse_rate, arguments.years, analysis.relativities, start
        )
    print_table(tables[arguments.table], arguments.format)
    if arguments.report:
        from ..report.scale_section import scale_page

        law = f", shape {shape:.4g}" if shape else ""
        about = f"Mean frequency {analysis.frequency:.4g}{law}; {arguments.relativities} relativities."
        arguments.report.write_bytes(scale_page(scale.name, about, tables).encode())
        say(f"Wrote {arguments.report}")
    return None


def credibility(arguments: Namespace) -> None:
    from ..credibility import buhlmann_straub, hierarchical

    texts = {role: name for role in ("group", "cohort") if (name := getattr(arguments, role))}
    numbers = {role: name for role in ("weight", "ratio", "total") if (name := getattr(arguments, role))}
    wanted = [
        Wanted(name, "text" if role in texts else "number", f"--{role}") for role, name in (texts | numbers).items()
    ]
    table = _read(arguments.file, wanted, arguments)
    weight = (
        _at_least_zero(table, arguments.weight) if arguments.weight else pl.repeat(1.0, len(table.row_ids), eager=True)
    )
    response = "ratio" if arguments.ratio else "total"
    columns = {f"--{role} {name}": table.values(name, "text", needed=weight > 0) for role, name in texts.items()}
    frame = pl.DataFrame(
        {**columns, "weight": weight, response: table.values(numbers[response], "number", needed=weight > 0)}
    )
    if left_out := (weight == 0).sum():
        say(f"{left_out:,} rows have no weight, and are left out.")
    group, *cohort = columns
    given = {
        "ratio": "ratio" if arguments.ratio else None,
        "total": "total" if arguments.total else None,
        "weight": "weight",
    }
    if cohort and (arguments.estimator, arguments.collective) != ("unbiased", "credibility"):
        raise TarifaError("--estimator and --collective are for one level. Leave them out with --cohort.")
    if cohort:
        found = hierarchical(frame, cohort[0], group, **given)
    else:
        found = buhlmann_straub(frame, group, estimator=arguments.estimator, collective=arguments.collective, **given)
    shown = {"groups": found.groups, "structure": named_values("statistic", found.structure), "cohorts": found.cohorts}[
        arguments.table
    ]
    if shown is None:
        raise TarifaError("--table cohorts needs --cohort, the column of the upper level.")
    print_table(shown, arguments.format)
