"""`tarifa sql`: one query on a version's tables, and on the rows behind them."""

import re
import tempfile
from pathlib import Path

import duckdb
import polars as pl

from ..database import Connection, connect, identifier, literal, query
from ..errors import TarifaError, listing
from ..names import unused_names
from ..rows.book_rows import BookRows, plan_reading
from ..rows.options import RunOptions
from ..rows.share import ByLevel
from ..rows.views import write_observations, write_rows_read
from ..steps.book_tables import level_columns
from ..steps.exposure import exposure
from ..steps.tariff_cells import tariff_cells
from ..store.version import Version
from .replay import refuse_damaged, replay

ROW_VIEWS = ("policy_rows", "claim_rows", "observations")
_TABLE_OF = {"policy_rows": "policies", "claim_rows": "claims"}
_ONE_QUERY = "Give one query, such as SELECT * FROM cells. A version cannot be altered."
_PRINTED_AS = {
    **dict.fromkeys(
        ("tinyint", "smallint", "integer", "bigint", "hugeint", "utinyint", "usmallint", "uinteger"), "BIGINT"
    ),
    **dict.fromkeys(("float", "double", "decimal"), "DOUBLE"),
    "boolean": "BOOLEAN",
}


def _is_named(name: str, text: str) -> bool:
    return bool(re.search(rf"\b{name}\b", text, re.IGNORECASE))


def _levels_as_modelled(rows: BookRows) -> dict[str, ByLevel]:
    """For each column of levels in `observations`, its value for the levels as read."""
    columns = level_columns(rows.spec, rows.peril is not None)
    return {
        columns.get(name, name): rows.by_level(
            rows.spec.parts(name), factor.labels() if factor.values is None else factor.column()
        )
        for name, factor in rows.book.own_factors.items()
    }


def _write_row_views(version: Version, views: list[str], options: RunOptions, folder: Path) -> None:
    """By the steps that an audit takes, a share at a time."""
    if "claim_rows" in views and not version.spec.claims:
        raise TarifaError(f"{version.name} has no claims table, and so no claim_rows. Its claims are in policy_rows.")
    refuse_damaged(version, options)
    with replay(version, options) as results:
        books = (
            [peril_results.of(tariff_cells).rows for peril_results in results.each_peril]
            if "observations" in views
            else []
        )
        plan = plan_reading(books) if books else results.of(exposure).plan
        for number, share in enumerate(results.setting.engine.shares(plan)):
            for view in set(views) & set(_TABLE_OF):
                write_rows_read(share, _TABLE_OF[view], folder / f"{view}-{number:06d}.parquet")
            for place, rows in enumerate(books):
                target = folder / f"observations-{place:03d}-{number:06d}.parquet"
                write_observations(share, _levels_as_modelled(rows), rows.window, rows.peril, target)


def _offer(connection: Connection, name: str, paths: list[Path]) -> None:
    connection.execute(f"CREATE VIEW {identifier(name)} AS {query('catalogue/table', paths=paths)}")


def _offer_tables(connection: Connection, version: Version, text: str, folder: Path) -> None:
    """As copies, checked against their hashes, so that the query has no way into the store."""
    named = [name for name in version.table_names if _is_named(name, text)]
    for name in named or version.table_names:
        copy = folder / f"{name}.parquet"
        copy.write_bytes(version.read_file(f"tables/{name}.parquet"))
        _offer(connection, name, [copy])


def _refuse_all_but_one_query(text: str) -> None:
    statements = duckdb.extract_statements(text)
    # A PIVOT counts as several statements, since it first finds its columns.
    if len(statements) != 1 or statements[0].type not in (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI):
        raise TarifaError(_ONE_QUERY)


def _without_ending(text: str) -> str:
    """DuckDB cannot build on a query that has a comment after its semicolon. Its tokens are placed by bytes."""
    encoded = text.encode()
    for place, kind in reversed(duckdb.tokenize(text)):
        if kind != duckdb.token_type.comment and not encoded.startswith(b";", place):
            break
        encoded = encoded[:place]
    return encoded.decode()


def _confine(connection: Connection, folder: Path) -> None:
    connection.execute(f"SET allowed_directories = [{literal(folder)}]")
    connection.execute("SET TimeZone = 'UTC'; SET enable_external_access = false; SET lock_configuration = true")


def _printable(connection: Connection, text: str) -> pl.DataFrame:
    """Lists, intervals and the like become text, and sums of whole numbers stay whole."""
    relation = connection.sql(_without_ending(text))
    if relation is None:
        raise TarifaError(_ONE_QUERY)
    columns = []
    for place, (name, kind) in enumerate(zip(relation.columns, relation.types, strict=True), 1):
        columns.append(f"#{place}::{_PRINTED_AS.get(kind.id, 'VARCHAR')} AS {identifier(name)}")
    table = relation.project(", ".join(columns)).to_arrow_table()
    return pl.DataFrame(table.rename_columns(unused_names(table.column_names, (), "{}_")))


def run_query(version: Version, text: str, options: RunOptions) -> pl.DataFrame:
    views = [view for view in ROW_VIEWS if _is_named(view, text)]
    with tempfile.TemporaryDirectory(prefix="tarifa-") as scratch:
        folder = Path(scratch).resolve()
        try:
            _refuse_all_but_one_query(text)
        except duckdb.Error as error:
            raise TarifaError(f"The query cannot be read. {error}") from None
        if views:
            _write_row_views(version, views, options, folder)
        with connect(folder / "spill", options.budget) as connection:
            _offer_tables(connection, version, text, folder)
            for view in views:
                _offer(connection, view, sorted(folder.glob(f"{view}-*.parquet")))
            _confine(connection, folder)
            return _answer(connection, text, version)


def _answer(connection: Connection, text: str, version: Version) -> pl.DataFrame:
    try:
        return _printable(connection, text)
    except duckdb.CatalogException as error:
        tables = listing([*ROW_VIEWS, *version.table_names], 100)
        raise TarifaError(f"{str(error).splitlines()[0]} {version.name} has {tables}.") from None
    except duckdb.PermissionException:
        raise TarifaError(f"A query sees the tables of {version.name}, and no other file.") from None
    except duckdb.Error as error:
        raise TarifaError(f"The query failed. {error}") from None
