"""The commands and their flags."""

import argparse
import datetime as dt
from pathlib import Path
from typing import TypeAlias

from .shared_flags import add_engine, add_file_reading, add_format, add_store

Parser = argparse.ArgumentParser
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"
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


class _PrintVersion(argparse.Action):
    def __call__(self, parser: Parser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"tarifa {version('tarifa')}")
        parser.exit()


def parser() -> Parser:
    root = Parser(
        prog="tarifa",
        description="Non-life insurance re-pricing: from policy and claim files to a versioned tariff.",
        epilog="Start with: tarifa demo",
    )
    root.add_argument("--version", action=_PrintVersion, nargs=0, dest="print_version", help="print tarifa's version")
    root.add_argument("--store", type=Path, help=argparse.SUPPRESS)
    commands = root.add_subparsers(required=True, metavar="COMMAND")
    _add_demo(commands)
    _add_init(commands)
    _add_run(commands)
    _add_show(commands)
    _add_versions(commands)
    _add_quote(commands)
    _add_diff(commands)
    _add_approve(commands)
    _add_audit(commands)
    _add_sql(commands)
    _add_export(commands)
    _add_ui(commands)
    _add_bonus_malus(commands)
    _add_credibility(commands)
    return root


def _new_command(commands: Commands, name: str, handler: str, summary: str) -> Parser:
    """`handler` is "module:function". It is a name, so that only the command that runs is imported."""
    sentence = summary[0].upper() + summary[1:] + "."
    command = commands.add_parser(name, help=summary, description=sentence)
    command.set_defaults(handler=handler)
    return command


def _add_demo(commands: Commands) -> None:
    command = _new_command(commands, "demo", "dagster:demo", "write a synthetic motor book and price two years of it")
    add_store(command)
    add_engine(command)
    command.add_argument(
        "--dir", type=Path, default=Path("tarifa-demo"), help="for the book and its spec; default: ./tarifa-demo"
    )


def _add_init(commands: Commands) -> None:
    command = _new_command(commands, "init", "drafting:init", "profile your files and draft a commented pricing.toml")
    add_file_reading(command)
    command.add_argument("policies", metavar="POLICIES")
    command.add_argument("claims", metavar="CLAIMS", nargs="?")
    command.add_argument("--claims-sheet", help="the claims' sheet or table")
    command.add_argument(
        "--to", type=Path, default=Path("pricing.toml"), metavar="FILE", help="default: ./pricing.toml"
    )


def _add_run(commands: Commands) -> None:
    command = _new_command(commands, "run", "dagster:run", "price one tariff year and store a version")
    add_store(command)
    add_engine(command)
    command.add_argument("spec", type=Path, metavar="SPEC")
    command.add_argument("--year", type=int, required=True, metavar="Y", help="the tariff year")


def _add_show(commands: Commands) -> None:
    command = _new_command(commands, "show", "reading:show", "print one table of a version")
    add_store(command)
    add_format(command)
    command.add_argument("table", metavar="TABLE", nargs="?", help="without one, list the tables")
    command.add_argument("version", metavar="VERSION", nargs="?", help="default: the one stored last")


def _add_versions(commands: Commands) -> None:
    command = _new_command(commands, "versions", "reading:versions", "list the stored versions")
    add_store(command)
    add_format(command)


def _add_quote(commands: Commands) -> None:
    command = _new_command(commands, "quote", "lifecycle:quote", "price each row of a file")
    add_store(command)
    add_format(command)
    add_file_reading(command)
    command.add_argument("risks", type=Path, metavar="RISKS")
    command.add_argument("--version", metavar="V", help="default: the approved version in force")
    command.add_argument("--date", type=_date, metavar="D", help="default: today, or with --version its effective date")
    command.add_argument("--name", help="the product, where the store holds several")
    command.add_argument("--explain", action="store_true", help="show each multiplier")
    command.add_argument("--intervals", action="store_true", help="add 95%% intervals for the fitted means")


def _add_diff(commands: Commands) -> None:
    command = _new_command(
        commands, "diff", "lifecycle:diff", "show what changed between two versions, and whose premium moves"
    )
    add_store(command)
    add_format(command)
    add_engine(command)
    command.add_argument("old", metavar="OLD")
    command.add_argument("new", metavar="NEW")
    command.add_argument("--table", choices=DIFF_TABLES, help="default: all, or for csv relativities")


def _add_approve(commands: Commands) -> None:
    command = _new_command(commands, "approve", "lifecycle:approve", "record the sign-off that puts a draft in force")
    add_store(command)
    command.add_argument("version", metavar="VERSION")
    command.add_argument("--by", required=True, metavar="NAME")
    command.add_argument("--note", default="", help="such as the committee's minute")


def _add_audit(commands: Commands) -> None:
    command = _new_command(commands, "audit", "lifecycle:audit", "check a version's files, derive it again and compare")
    add_store(command)
    add_format(command)
    add_engine(command)
    command.add_argument("version", metavar="VERSION")


def _add_sql(commands: Commands) -> None:
    summary = "run one DuckDB query on a version's tables, and on policy_rows, claim_rows and observations"
    command = _new_command(commands, "sql", "lifecycle:sql", summary)
    add_store(command)
    add_format(command)
    add_engine(command)
    command.add_argument("query", metavar="QUERY")
    command.add_argument("--version", metavar="V", help="default: the one stored last")


def _add_export(commands: Commands) -> None:
    command = _new_command(
        commands, "export", "lifecycle:export", "write a version as .xlsx, .csv, .json, .sql or .html"
    )
    add_store(command)
    command.add_argument("version", metavar="VERSION")
    command.add_argument("--to", type=Path, required=True, metavar="FILE")


def _add_ui(commands: Commands) -> None:
    command = _new_command(commands, "ui", "dagster:ui", "serve Dagster's web UI and run the schedule, on loopback")
    add_store(command)
    command.add_argument("specs", type=Path, metavar="SPEC", nargs="*", help="default: those the store has run")
    command.add_argument("--port", type=int, default=3000, metavar="N")
    command.add_argument("--workspace", type=Path, metavar="FILE", help="a workspace.yaml of your own")


def _add_bonus_malus(commands: Commands) -> None:
    command = _new_command(commands, "bonus-malus", "bonus_malus:bonus_malus", "analyse a scale, or rank several")
    add_store(command)
    add_format(command)
    _add_scale_assumptions(command)
    add_file_reading(command)
    command.add_argument(
        "scales", metavar="SCALE", nargs="+", help="a built-in name or a scale file; several are compared"
    )
    command.add_argument(
        "--base-premium", type=float, default=1.0, metavar="P", help="scales present values and retentions"
    )
    command.add_argument("--horizon", type=int, metavar="N", help="renewals that a retention looks ahead; default: all")
    command.add_argument("--years", type=int, default=30, metavar="N", help="length of the path; default: 30")
    command.add_argument("--start", choices=("entry", "uniform"), default="entry")
    command.add_argument("--lapse-rate", type=float, metavar="R", help="for the table bonus_malus_open_book")
    command.add_argument(
        "--table", choices=SCALE_TABLES, default="bonus_malus", metavar="TABLE", help=", ".join(SCALE_TABLES)
    )
    command.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML page")


def _add_scale_assumptions(command: Parser) -> None:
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


def _add_credibility(commands: Commands) -> None:
    command = _new_command(commands, "credibility", "credibility:credibility", "Bühlmann–Straub on one table")
    add_format(command)
    add_file_reading(command)
    command.add_argument("file", type=Path, metavar="FILE")
    command.add_argument("--group", required=True, metavar="COL")
    response = command.add_mutually_exclusive_group(required=True)
    response.add_argument("--ratio", metavar="COL", help="a mean for each unit of weight")
    response.add_argument("--total", metavar="COL", help="a sum, which is divided by the weight")
    command.add_argument("--weight", metavar="COL", help="without one, Bühlmann's model")
    command.add_argument("--cohort", metavar="COL", help="the upper of two levels, for the hierarchical model")
    command.add_argument("--estimator", choices=("unbiased", "iterative"), default="unbiased")
    command.add_argument(
        "--collective",
        choices=("credibility", "weighted"),
        default="credibility",
        help="weigh groups by z, or by weight",
    )
    command.add_argument("--table", choices=("groups", "structure", "cohorts"), default="groups")
