"""`show` and `versions`."""

from argparse import Namespace

import polars as pl

from ..store.store import Store
from ..tables import UNSEEN_CLAIMS
from .output import print_table, put_table, warn


def show(arguments: Namespace) -> None:
    version = Store(arguments.store).version(arguments.version)
    if arguments.table == "layers":
        warn(UNSEEN_CLAIMS)
    table = version.table(arguments.table) if arguments.table else pl.DataFrame({"table": version.table_names})
    put_table(table, arguments)


def versions(arguments: Namespace) -> None:
    table = Store(arguments.store).versions()
    print_table(
        table.with_columns(pl.col("digest").str.head(12)) if arguments.format == "table" else table, arguments.format
    )
