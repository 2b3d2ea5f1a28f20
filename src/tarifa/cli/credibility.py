"""`credibility`, which needs no portfolio."""

from argparse import Namespace

import polars as pl

from ..credibility import Credibility, buhlmann_straub, hachemeister, hierarchical
from ..errors import TarifaError
from ..ingest.records import Wanted
from ..ingest.table import TextTable
from ..tables import named_values
from .input_table import numbers_from_zero, read_table
from .output import print_table, say, warn


def credibility(arguments: Namespace) -> None:
    table = read_table(arguments.file, _wanted_columns(arguments), arguments)
    observations = _observations(table, arguments)
    weightless = (observations["weight"] == 0).sum()
    if weightless:
        say(f"{weightless:,} rows have no weight, and are left out. A group with no others gets the collective.")
    if arguments.total and (unweighted := observations.filter(weight=0)["total"].abs().sum()):
        warn(f"Those rows hold {unweighted:,.2f} of {arguments.total!r}, which no premium counts. Give them a weight.")
    fit = _fit(observations, arguments)
    print_table(_chosen_table(fit, arguments.table), arguments.format)


def _given(arguments: Namespace, *flags: str) -> dict[str, str]:
    """The column that each of these flags names, for those that are given."""
    return {flag: getattr(arguments, flag) for flag in flags if getattr(arguments, flag)}


def _wanted_columns(arguments: Namespace) -> list[Wanted]:
    texts = _given(arguments, "group", "cohort")
    numbers = _given(arguments, "weight", "ratio", "total", "time")
    return [
        *(Wanted(column, "text", f"--{flag}") for flag, column in texts.items()),
        *(Wanted(column, "number", f"--{flag}") for flag, column in numbers.items()),
    ]


def _label(flag: str, column: str) -> str:
    """The name of the groups' or cohorts' column among the observations, as the model's errors will quote it."""
    return f"--{flag} {column}"


def _observations(table: TextTable, arguments: Namespace) -> pl.DataFrame:
    """The group, any cohort or time, `weight`, and `ratio` or `total`. Only a row of no weight may lack values."""
    if arguments.weight:
        weight = numbers_from_zero(table, arguments.weight)
    else:
        weight = pl.repeat(1.0, len(table.row_ids), eager=True)
    columns = {"weight": weight}
    for flag, column in _given(arguments, "group", "cohort").items():
        columns[_label(flag, column)] = table.values(column, "text", needed=weight > 0)
    if arguments.time:
        columns[_label("time", arguments.time)] = table.values(arguments.time, "number", needed=weight > 0)
    for flag, column in _given(arguments, "ratio", "total").items():
        columns[flag] = table.values(column, "number", needed=weight > 0)
    return pl.DataFrame(columns)


def _fit(observations: pl.DataFrame, arguments: Namespace) -> Credibility:
    group = _label("group", arguments.group)
    ratio = "ratio" if arguments.ratio else None
    total = "total" if arguments.total else None
    if arguments.cohort:
        if arguments.estimator != "unbiased" or arguments.collective != "credibility":
            raise TarifaError("--estimator and --collective are for one level. Leave them out with --cohort.")
        cohort = _label("cohort", arguments.cohort)
        return hierarchical(observations, cohort, group, ratio=ratio, total=total, weight="weight")
    methods = {"estimator": arguments.estimator, "collective": arguments.collective}
    if arguments.time:
        time = _label("time", arguments.time)
        return hachemeister(observations, group, time, ratio=ratio, total=total, weight="weight", **methods)
    return buhlmann_straub(
        observations, group, ratio=ratio, total=total, weight="weight", known=arguments.known, **methods
    )


def _chosen_table(fit: Credibility, name: str) -> pl.DataFrame:
    if name == "groups":
        return fit.groups
    if name == "structure":
        return named_values("statistic", fit.structure)
    if fit.cohorts is None:
        raise TarifaError("--table cohorts needs --cohort, the column of the upper level.")
    return fit.cohorts
