"""`diff`, `audit`, `sql` and `export`."""

from argparse import Namespace

import polars as pl

from ..errors import CheckFailedError
from ..store.store import Store
from ..tables import aligned
from .options import run_options
from .output import print_table, print_tables, print_text, put_table, say, warn
from .signing import warn_if_replaced, warn_if_withdrawn

_DIFF_TITLES = {
    "spec": "Spec",
    "inputs": "Inputs",
    "premium": "Premium build-up",
    "relativities": "Relativities that change most, the old ones rebased to the new base",
    "summary": "The newer book under both: against the previous tariff, and any premiums charged",
    "distribution": "Share of exposure by change in premium",
    "segments": "Segments that move most",
    "double_lift": "Double lift: tenths of exposure from fall to rise, each over its mean",
}


def _for_reading(name: str, table: pl.DataFrame) -> pl.DataFrame:
    if name == "relativities":
        moved = table.filter(pl.col("change").abs().fill_null(1) > 5e-4)
        return moved.sort(pl.col("change").abs(), descending=True, nulls_last=True, maintain_order=True).head(20)
    if name == "segments":
        return table.group_by("against", maintain_order=True).head(8)
    if name in ("summary", "distribution"):
        return table.pivot("against", index=table.columns[1], values=table.columns[2])
    return table


def diff(arguments: Namespace) -> None:
    from ..audit.diff import diff as differences
    from ..resources import resources_explained

    store = Store(arguments.store)
    options = run_options(arguments)
    with resources_explained(store.path):
        tables = differences(store.version(arguments.old), store.version(arguments.new), options)
    if stood_in := tables["summary"].filter(statistic="share_at_mean_relativity")["value"][0]:
        warn(
            f"{stood_in:.1%} of the exposure lacks a level or column of {arguments.old}, and takes that "
            "factor's mean relativity."
        )
    if arguments.table or arguments.format == "csv":
        print_table(tables[arguments.table or "relativities"], arguments.format)
    elif arguments.format == "json":
        print_tables(tables)
    else:
        shown = {title: _for_reading(name, tables[name]) for name, title in _DIFF_TITLES.items()}
        print_text(
            "\n\n".join(f"{title}\n{aligned(table) if len(table) else 'No change.'}" for title, table in shown.items())
        )


def audit(arguments: Namespace) -> None:
    from ..audit.audit import audit as verdicts_on
    from ..resources import resources_explained

    store = Store(arguments.store)
    verdicts = []
    options = run_options(arguments)
    with resources_explained(store.path):
        for verdict in verdicts_on(store, arguments.version, options):
            verdicts.append(verdict)
            if arguments.format == "table":
                print_text(f"{'ok' if verdict.passed else 'FAILED':<8}{verdict.check:<19} {verdict.detail}")
    if arguments.format != "table":
        print_table(pl.DataFrame(verdicts), arguments.format)
    if failed := [verdict.detail for verdict in verdicts if not verdict.passed]:
        raise CheckFailedError(f"{arguments.version} fails its audit. {' '.join(failed)}")
    say(f"{arguments.version} passes its audit.")


def sql(arguments: Namespace) -> None:
    from ..audit.query import run_query
    from ..resources import resources_explained

    store = Store(arguments.store)
    version = store.version(arguments.version)
    options = run_options(arguments)
    with resources_explained(store.path):
        table = run_query(version, arguments.query, options)
    put_table(table, arguments)


def export(arguments: Namespace) -> None:
    from ..export.export import export as write

    store = Store(arguments.store)
    for warning in write(store, store.version(arguments.version), arguments.to):
        warn(warning)
    warn_if_withdrawn(store, arguments.version)
    warn_if_replaced(store, arguments.version)
    say(f"Wrote {arguments.to}")
