"""The flags that several commands have."""

import os
from argparse import SUPPRESS, ArgumentParser
from pathlib import Path


def add_store(command: ArgumentParser) -> None:
    command.add_argument(
        "--store", type=Path, default=SUPPRESS, metavar="DIR", help="default: $TARIFA_STORE, else ./tariffs"
    )


def add_format(command: ArgumentParser, or_to_file: bool = False) -> None:
    command.add_argument(
        "--format", choices=("table", "csv", "json"), default="table", help="csv and json carry full precision"
    )
    if or_to_file:
        command.add_argument("--to", type=Path, metavar="FILE", help="write .csv, .xlsx or .parquet, and print nothing")


def add_engine(command: ArgumentParser) -> None:
    group = command.add_argument_group("large books")
    group.add_argument(
        "--memory-limit",
        default=os.environ.get("TARIFA_MEMORY_LIMIT"),
        metavar="SIZE",
        help="such as 6GB; what does not fit goes to disk",
    )
    group.add_argument("--threads", type=int, metavar="N", help="cores for DuckDB; default: all")
    group.add_argument(
        "--spark",
        default=os.environ.get("TARIFA_SPARK"),
        metavar="MASTER",
        help="run the row stage on Spark; default: $TARIFA_SPARK",
    )
    group.add_argument(
        "--snapshot",
        default=os.environ.get("TARIFA_SNAPSHOT"),
        metavar="DIR",
        help="where Spark's executors keep the snapshot",
    )


def add_file_reading(command: ArgumentParser) -> None:
    group = command.add_argument_group("reading a file, where it leaves doubt")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--separator", help="one character, or tab")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    group.add_argument("--date-format", help="such as %%d/%%m/%%Y; or excel, excel1904 or sas for day numbers")
    group.add_argument("--timezone", help="where days are counted, such as Europe/Zagreb")
    group.add_argument("--sheet", help="the sheet of a workbook, the table of a DuckDB file, or the file in a zip")
