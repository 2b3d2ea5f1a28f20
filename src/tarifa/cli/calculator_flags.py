"""The flags of `bonus-malus` and `credibility`."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from pathlib import Path

from .shared_flags import add_file_reading, add_format, add_store

SCALE_TABLES = (
    "bonus_malus",
    "bonus_malus_summary",
    "bonus_malus_path",
    "bonus_malus_efficiency",
    "bonus_malus_open_book",
    "bonus_malus_hunger",
    "bonus_malus_de_pril",
)


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number. Write it like 0.3 or 30%.") from None


def add_bonus_malus(command: ArgumentParser) -> None:
    add_store(command)
    add_format(command)
    _add_drivers(command)
    _add_open_book(command)
    _add_design(command)
    add_file_reading(command)
    command.add_argument(
        "scales", metavar="SCALE", nargs="*", help="a built-in name or a scale file; default: that of --version"
    )
    command.add_argument("--relativities", choices=("given", "bayes", "linear"), default="given")
    command.add_argument(
        "--discount", type=float, default=0.96, metavar="V", help="yearly discount factor; default: 0.96"
    )
    command.add_argument("--base-premium", type=float, metavar="P", help="scales present values and retentions")
    command.add_argument("--horizon", type=int, metavar="N", help="renewals that a retention looks ahead; default: all")
    command.add_argument(
        "--amounts", metavar="LAW|FILE", help="of claims, for the hunger for bonus: such as lognormal:5,2, or a table"
    )
    command.add_argument("--years", type=int, default=30, metavar="N", help="length of the path; default: 30")
    command.add_argument("--start", choices=("entry", "uniform"), default="entry")
    command.add_argument("--table", choices=SCALE_TABLES, metavar="TABLE", help=", ".join(SCALE_TABLES))
    command.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML page")


def _add_drivers(command: ArgumentParser) -> None:
    book = command.add_mutually_exclusive_group(required=True)
    book.add_argument("--frequency", type=float, metavar="F", help="claims a year")
    book.add_argument("--probability", type=_share, metavar="P", help="of an accident, with at most one a year")
    book.add_argument("--classes", type=Path, metavar="FILE", help="a table of weight and frequency")
    book.add_argument("--version", metavar="V", help="take the classes, shape and lapses from a stored version")
    law = command.add_mutually_exclusive_group()
    law.add_argument(
        "--shape", type=float, metavar="A", help="of the gamma risk factor; without one, drivers are alike"
    )
    law.add_argument("--mixture", nargs="+", metavar="THETA:SHARE", help="kinds of driver, such as 0.5:0.75 2.5:0.25")


def _add_open_book(command: ArgumentParser) -> None:
    group = command.add_argument_group("lapses and newcomers")
    group.add_argument("--lapse-rate", type=_share, metavar="R", help="the share of drivers replaced each year")
    group.add_argument("--open-book", action=BooleanOptionalAction, help="judge the scale on the mix that this gives")
    group.add_argument("--entry", nargs="+", metavar="LEVEL:SHARE", help="spread the newcomers, such as 10:0.5 3:0.5")


def _add_design(command: ArgumentParser) -> None:
    group = command.add_argument_group("designing a scale")
    group.add_argument("--design", action="store_true", help="search for the scales of least mean squared error")
    group.add_argument("--max-ratio", type=float, metavar="R", help="of the dearest premium over the cheapest")
    group.add_argument("--max-rise", type=_share, metavar="R", help="after one claim, such as 0.3 or 30%%")
    group.add_argument("--max-levels", type=int, metavar="N", help="default: 20, or as many as the present scale has")
    group.add_argument("--to", type=Path, metavar="FILE", help="write a design as a scale file")
    group.add_argument("--pick", type=int, metavar="N", help="the design to write or report on; default: 1")


def add_credibility(command: ArgumentParser) -> None:
    add_format(command)
    add_file_reading(command)
    command.add_argument("file", type=Path, metavar="FILE")
    command.add_argument("--group", required=True, metavar="COL")
    response = command.add_mutually_exclusive_group(required=True)
    response.add_argument("--ratio", metavar="COL", help="a mean for each unit of weight")
    response.add_argument("--total", metavar="COL", help="a sum, which is divided by the weight")
    command.add_argument("--weight", metavar="COL", help="without one, Bühlmann's model")
    model = command.add_mutually_exclusive_group()
    model.add_argument("--cohort", metavar="COL", help="the upper of two levels, for the hierarchical model")
    model.add_argument("--time", metavar="COL", help="the period's number, for Hachemeister's regression model")
    model.add_argument(
        "--known",
        type=float,
        nargs=3,
        metavar=("MEAN", "WITHIN", "BETWEEN"),
        help="the collective and the two variances, in place of their estimates",
    )
    command.add_argument("--estimator", choices=("unbiased", "iterative"), default="unbiased")
    command.add_argument(
        "--collective",
        choices=("credibility", "weighted"),
        default="credibility",
        help="weigh groups by z, or by weight",
    )
    command.add_argument("--table", choices=("groups", "structure", "cohorts"), default="groups")
