"""The commands and their flags."""

import argparse
import datetime as dt
import os
from collections.abc import Callable
from pathlib import Path

Parser = argparse.ArgumentParser
SCALE_TABLES = (
    "bonus_malus",
    "bonus_malus_summary",
    "bonus_malus_path",
    "bonus_malus_efficiency",
    "bonus_malus_open_book",
)
DIFF_TABLES = ("spec", "inputs", "premium", "relativities", "summary", "distribution", "segments", "double_lift")


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date. Write it like 2027-01-31.") from None


class _Version(argparse.Action):
    def __call__(self, parser: Parser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"tarifa {version('tarifa')}")
        parser.exit()


def _store(command: Parser) -> None:
    command.add_argument(
        "--store", type=Path, default=argparse.SUPPRESS, metavar="DIR", help="default: $TARIFA_STORE, else ./tariffs"
    )


def _format(command: Parser) -> None:
    command.add_argument(
        "--format", choices=("table", "csv", "json"), default="table", help="csv and json carry full precision"
    )


def _engine(command: Parser) -> None:
    group = command.add_argument_group("large books")
    environment = os.environ.get
    group.add_argument(
        "--memory-limit",
        default=environment("TARIFA_MEMORY_LIMIT"),
        metavar="SIZE",
        help="such as 6GB; rows past it spill to disk",
    )
    group.add_argument("--threads", type=int, metavar="N", help="cores for DuckDB; default: all")
    group.add_argument(
        "--spark",
        default=environment("TARIFA_SPARK"),
        metavar="MASTER",
        help="run the row stage on Spark; default: $TARIFA_SPARK",
    )
    group.add_argument(
        "--snapshot",
        default=environment("TARIFA_SNAPSHOT"),
        metavar="DIR",
        help="where Spark's executors keep the snapshot",
    )


def _files(command: Parser) -> None:
    group = command.add_argument_group("reading a file, where it leaves doubt")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--separator", help="one character, or tab")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    group.add_argument("--date-format", help="such as %%d/%%m/%%Y")
    group.add_argument("--sheet", help="the sheet of a workbook, or the table of a DuckDB file")


def _scale_analysis(command: Parser) -> None:
    book = command.add_mutually_exclusive_group(required=True)
    book.add_argument("--frequency", type=float, metavar="F", help="claims a year")
    book.add_argument("--classes", type=Path, metavar="FILE", help="a table of weight and frequency")
    book.add_argument("--version", metavar="V", help="take the classes and the shape from a stored version")
    law = command.add_mutually_exclusive_group()
    law.add_argument(
        "--shape", type=float, metavar="A", help="of the gamma risk factor; without one, drivers are alike"
    )
    law.add_argument("--mixture", nargs="+", metavar="THETA:SHARE", help="kinds of driver, such as 0.5:0.75 2.5:0.25")
    command.add_argument("--relativities", choices=("given", "bayes", "linear"), default="given")
    command.add_argument(
        "--discount", type=float, default=0.96, metavar="V", help="yearly discount factor; default: 0.96"
    )


def parser() -> Parser:
    root = Parser(
        prog="tarifa",
        description="Non-life insurance re-pricing: from policy and claim files to a versioned tariff.",
        epilog="Start with: tarifa demo",
    )
    root.add_argument("--version", action=_Version, nargs=0, dest="print_version", help="print tarifa's version")
    root.add_argument("--store", type=Path, help=argparse.SUPPRESS)
    commands = root.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str, *shared: Callable[[Parser], None]) -> Parser:
        made = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        made.set_defaults(handler=handler)
        for add in shared:
            add(made)
        return made

    demo = command("demo", "dagster:demo", "write a synthetic motor book and price two years of it", _store, _engine)
    demo.add_argument(
        "--dir", type=Path, default=Path("tarifa-demo"), help="for the book and its spec; default: ./tarifa-demo"
    )

    init = command("init", "drafting:init", "profile your files and draft a commented pricing.toml", _files)
    init.add_argument("policies", metavar="POLICIES")
    init.add_argument("claims", metavar="CLAIMS", nargs="?")
    init.add_argument("--claims-sheet", help="the claims' sheet or table")
    init.add_argument("--to", type=Path, default=Path("pricing.toml"), metavar="FILE", help="default: ./pricing.toml")

    run = command("run", "dagster:run", "price one tariff year and store a version", _store, _engine)
    run.add_argument("spec", type=Path, metavar="SPEC")
    run.add_argument("--year", type=int, required=True, metavar="Y", help="the tariff year")

    show = command("show", "reading:show", "print one table of a version", _store, _format)
    show.add_argument("table", metavar="TABLE", nargs="?", help="without one, list the tables")
    show.add_argument("version", metavar="VERSION", nargs="?", help="default: the one stored last")

    command("versions", "reading:versions", "list the stored versions", _store, _format)

    quote = command("quote", "lifecycle:quote", "price each row of a file", _store, _format, _files)
    quote.add_argument("risks", type=Path, metavar="RISKS")
    quote.add_argument("--version", metavar="V", help="default: the approved version in force")
    quote.add_argument("--date", type=_date, metavar="D", help="default: today, or with --version its effective date")
    quote.add_argument("--name", help="the product, where the store holds several")
    quote.add_argument("--explain", action="store_true", help="show each multiplier")
    quote.add_argument("--intervals", action="store_true", help="add 95%% intervals for the fitted means")

    diff = command(
        "diff",
        "lifecycle:diff",
        "show what changed between two versions, and whose premium moves",
        _store,
        _format,
        _engine,
    )
    diff.add_argument("old", metavar="OLD")
    diff.add_argument("new", metavar="NEW")
    diff.add_argument("--table", choices=DIFF_TABLES, help="default: all, or for csv relativities")

    approve = command("approve", "lifecycle:approve", "record the sign-off that puts a draft in force", _store)
    approve.add_argument("version", metavar="VERSION")
    approve.add_argument("--by", required=True, metavar="NAME")
    approve.add_argument("--note", default="", help="such as the committee's minute")

    audit = command(
        "audit", "lifecycle:audit", "check a version's files, derive it again and compare", _store, _format, _engine
    )
    audit.add_argument("version", metavar="VERSION")

    export = command("export", "lifecycle:export", "write a version as .xlsx, .csv, .json, .sql or .html", _store)
    export.add_argument("version", metavar="VERSION")
    export.add_argument("--to", type=Path, required=True, metavar="FILE")

    ui = command("ui", "dagster:ui", "serve Dagster's web UI and run the schedule, on loopback", _store)
    ui.add_argument("specs", type=Path, metavar="SPEC", nargs="*", help="default: those the store has run")
    ui.add_argument("--port", type=int, default=3000, metavar="N")
    ui.add_argument("--workspace", type=Path, metavar="FILE", help="a workspace.yaml of your own")

    scale = command(
        "bonus-malus",
        "calculators:bonus_malus",
        "analyse a scale, or rank several",
        _store,
        _format,
        _scale_analysis,
        _files,
    )
    scale.add_argument(
        "scales", metavar="SCALE", nargs="+", help="a built-in name or a scale file; several are compared"
    )
    scale.add_argument(
        "--base-premium", type=float, default=1.0, metavar="P", help="scales present values and retentions"
    )
    scale.add_argument("--horizon", type=int, metavar="N", help="renewals that a retention looks ahead; default: all")
    scale.add_argument("--years", type=int, default=30, metavar="N", help="length of the path; default: 30")
    scale.add_argument("--start", choices=("entry", "uniform"), default="entry")
    scale.add_argument("--lapse-rate", type=float, metavar="R", help="for the table bonus_malus_open_book")
    scale.add_argument(
        "--table", choices=SCALE_TABLES, default="bonus_malus", metavar="TABLE", help=", ".join(SCALE_TABLES)
    )
    scale.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML page")

    credibility = command("credibility", "calculators:credibility", "Bühlmann–Straub on one table", _format, _files)
    credibility.add_argument("file", type=Path, metavar="FILE")
    credibility.add_argument("--group", required=True, metavar="COL")
    response = credibility.add_mutually_exclusive_group(required=True)
    response.add_argument("--ratio", metavar="COL", help="a mean for each unit of weight")
    response.add_argument("--total", metavar="COL", help="a sum, which is divided by the weight")
    credibility.add_argument("--weight", metavar="COL", help="without one, Bühlmann's model")
    credibility.add_argument("--cohort", metavar="COL", help="the upper of two levels, for the hierarchical model")
    credibility.add_argument("--estimator", choices=("unbiased", "iterative"), default="unbiased")
    credibility.add_argument(
        "--collective",
        choices=("credibility", "weighted"),
        default="credibility",
        help="weigh groups by z, or by weight",
    )
    credibility.add_argument("--table", choices=("groups", "structure", "cohorts"), default="groups")
    return root
