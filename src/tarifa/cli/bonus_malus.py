"""`bonus-malus`, which needs no portfolio."""

import math
from argparse import Namespace
from dataclasses import dataclass

import polars as pl

from ..bonus_malus import Analysis, FiniteMixture, Gamma, compare, load_scale, open_book
from ..errors import TarifaError
from ..ingest.records import Wanted
from ..tables import Tables, named_values, value_of
from .input_table import numbers_above_zero, numbers_from_zero, read_table
from .output import print_table, say, warn


@dataclass(frozen=True)
class _Drivers:
    """`classes` has `weight` and `frequency`. `shape` is that of the gamma risk factor within a class."""

    classes: pl.DataFrame
    shape: float | None


def bonus_malus(arguments: Namespace) -> None:
    drivers = _drivers(arguments)
    mixing = _mixing(drivers.shape, arguments.mixture)
    if not 0 < arguments.base_premium < math.inf:
        raise TarifaError("--base-premium must be a positive number.")
    if arguments.relativities != "given" and mixing is None:
        warn("Without --shape all drivers of a class are alike, so these relativities are all 1.")
    analyses = [
        Analysis(
            load_scale(name),
            drivers.classes["frequency"],
            drivers.classes["weight"],
            mixing=mixing,
            relativities=arguments.relativities,
            discount=arguments.discount,
        )
        for name in arguments.scales
    ]
    if len(analyses) > 1:
        _rank_scales(analyses, arguments)
    else:
        _show_scale(analyses[0], drivers.shape, arguments)


def _drivers(arguments: Namespace) -> _Drivers:
    if arguments.classes:
        return _drivers_in_file(arguments)
    if arguments.version:
        return _drivers_of_version(arguments)
    one_class = pl.DataFrame({"weight": [1.0], "frequency": [arguments.frequency]})
    return _Drivers(one_class, arguments.shape)


def _drivers_in_file(arguments: Namespace) -> _Drivers:
    wanted = [Wanted(name, "number", "--classes") for name in ("weight", "frequency")]
    table = read_table(arguments.classes, wanted, arguments)
    classes = pl.DataFrame([numbers_from_zero(table, "weight"), numbers_above_zero(table, "frequency")])
    return _Drivers(classes, arguments.shape)


def _drivers_of_version(arguments: Namespace) -> _Drivers:
    from ..store.store import Store

    version = Store(arguments.store).version(arguments.version)
    if "frequency_classes" not in version.table_names:
        raise TarifaError(f"{version.name} has no frequency model to take classes from. Give --frequency.")
    if len(version.rating.perils) > 1 and not version.rating.scale:
        raise TarifaError(
            f"{version.name} has several perils, and no scale to say whose claims count. Give --frequency or --classes."
        )
    fitted_shape = None
    if "heterogeneity" in version.table_names:
        fitted_shape = value_of(version.table("heterogeneity"), statistic="shape")
    if not (arguments.shape or arguments.mixture or fitted_shape):
        warn(f"{version.name} has no fitted shape, so drivers of one class are taken as alike. Give --shape.")
    return _Drivers(version.table("frequency_classes"), arguments.shape or fitted_shape)


def _mixing(shape: float | None, mixture: list[str] | None) -> Gamma | FiniteMixture | None:
    """How drivers differ within a class. A mixture comes before a shape."""
    gamma = None if shape is None else Gamma(shape)
    if not mixture:
        return gamma
    try:
        pairs = [[float(number) for number in pair.split(":")] for pair in mixture]
        thetas, shares = zip(*pairs, strict=True)
    except ValueError:
        raise TarifaError(
            "--mixture takes pairs such as 0.5:0.75 2.5:0.25, each a value of theta and its share."
        ) from None
    return FiniteMixture(thetas, shares)


def _rank_scales(analyses: list[Analysis], arguments: Namespace) -> None:
    if arguments.report or arguments.table != "bonus_malus":
        raise TarifaError("--report and --table take one scale. Several are only ranked.")
    print_table(compare(analyses), arguments.format)


def _show_scale(analysis: Analysis, shape: float | None, arguments: Namespace) -> None:
    summary = analysis.summary()
    if analysis.relativities.min() <= 0:
        warn("The straight line falls to 0 or below at the best levels, so it cannot be charged. Use bayes.")
    tables = {
        "bonus_malus": analysis.levels(arguments.base_premium, arguments.horizon),
        "bonus_malus_summary": named_values("statistic", summary),
        "bonus_malus_path": analysis.path(arguments.years, arguments.start),
        "bonus_malus_efficiency": analysis.efficiency(),
    }
    if arguments.table == "bonus_malus_open_book":
        tables[arguments.table] = _open_book(analysis, arguments)
    print_table(tables[arguments.table], arguments.format)
    if arguments.report:
        _write_report(analysis, shape, tables, arguments)


def _open_book(analysis: Analysis, arguments: Namespace) -> pl.DataFrame:
    if arguments.lapse_rate is None:
        raise TarifaError("The open book needs --lapse-rate, the share of drivers who leave each year.")
    scale = analysis.scale
    start = [1.0] * len(scale.levels) if arguments.start == "uniform" else None
    return open_book(scale, analysis.frequency, arguments.lapse_rate, arguments.years, analysis.relativities, start)


def _write_report(analysis: Analysis, shape: float | None, tables: Tables, arguments: Namespace) -> None:
    from ..report.scale_section import scale_page

    with_shape = f", shape {shape:.4g}" if shape else ""
    subtitle = f"Mean frequency {analysis.frequency:.4g}{with_shape}; {arguments.relativities} relativities."
    arguments.report.write_bytes(scale_page(analysis.scale.name, subtitle, tables).encode())
    say(f"Wrote {arguments.report}")
