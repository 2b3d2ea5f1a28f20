"""The commands and their flags."""

import argparse
import datetime as dt
from pathlib import Path
from typing import TypeAlias

from .calculator_flags import add_bonus_malus, add_credibility
from .shared_flags import add_engine, add_file_reading, add_format, add_store

Parser = argparse.ArgumentParser
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"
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
    _add_renew(commands)
    _add_diff(commands)
    _add_approve(commands)
    _add_withdraw(commands)
    _add_audit(commands)
    _add_sql(commands)
    _add_export(commands)
    _add_ui(commands)
    add_bonus_malus(_new_command(commands, "bonus-malus", "bonus_malus:bonus_malus", "analyse, rank or design scales"))
    add_credibility(_new_command(commands, "credibility", "credibility:credibility", "Bühlmann–Straub on one table"))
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
    add_format(command, or_to_file=True)
    command.add_argument("table", metavar="TABLE", nargs="?", help="without one, list the tables")
    command.add_argument("version", metavar="VERSION", nargs="?", help="default: the one stored last")


def _add_versions(commands: Commands) -> None:
    command = _new_command(commands, "versions", "reading:versions", "list the stored versions")
    add_store(command)
    add_format(command)


def _add_quote(commands: Commands) -> None:
    _add_risks(_new_command(commands, "quote", "quoting:quote", "price each row of a file"))


def _add_renew(commands: Commands) -> None:
    command = _new_command(commands, "renew", "quoting:renew", "give each row's next bonus-malus level, and price it")
    _add_risks(command)
    command.add_argument("--claims", required=True, metavar="COL", help="the claims of the expiring term")
    command.add_argument("--cover", metavar="COL", help="its years of cover; default: a whole year")


def _add_risks(command: Parser) -> None:
    add_store(command)
    add_format(command, or_to_file=True)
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
    _add_signature(
        _new_command(commands, "approve", "signing:approve", "record the sign-off that puts a draft in force")
    )


def _add_withdraw(commands: Commands) -> None:
    _add_signature(_new_command(commands, "withdraw", "signing:withdraw", "undo an approval, and record that too"))


def _add_signature(command: Parser) -> None:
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
    add_format(command, or_to_file=True)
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
