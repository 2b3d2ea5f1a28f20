"""From a lookup's snapshot to its table of keys and values."""

from pathlib import Path

import polars as pl

from ..database import connect, fetch
from ..errors import TarifaError
from ..ingest.records import Staged
from ..ingest.snapshot import open_source
from ..ingest.values import clean, parse
from ..spec.sources import LookupSource
from ..spec.values import column_key
from .shaping import Lookup, Texts


def _rows(staged: Staged, root: Path) -> pl.DataFrame:
    with connect() as connection:
        open_source(connection, "lookup", root, staged.parts, len(staged.columns))
        return fetch(connection, "FROM lookup ORDER BY row_id")


def _refuse_faulty_keys(keys: pl.DataFrame, row_ids: pl.Series, staged: Staged) -> None:
    for column in keys.get_columns():
        if column.has_nulls():
            place = staged.place(row_ids[column.is_null().arg_true()[0]])
            raise TarifaError(
                f"{place}, column {column.name!r}: the lookup has no key here. Give one, or remove the row."
            )
    is_repeated = keys.is_duplicated()
    if is_repeated.any():
        key = keys.filter(is_repeated).row(0, named=True)
        rows = keys.select(pl.all_horizontal(pl.col(name) == value for name, value in key.items())).to_series()
        first, second, *_ = map(staged.place, row_ids.filter(rows))
        raise TarifaError(
            f"The key {' / '.join(key.values())!r} stands at {first} and at {second}. A lookup needs one row for each "
            "key: remove one."
        )


def _values(texts: pl.Series, key: str, source: LookupSource, staged: Staged) -> Texts:
    values = clean(texts, "text", source.missing)
    if placeholders := staged.placeholders.get(key):
        dates = parse(values, "date", staged.formats[key], [], placeholders)
        values = values.set(dates["value"].is_null() & ~dates["unreadable"], None)
    return values.to_list()


def load_lookup(name: str, source: LookupSource, staged: Staged, root: Path) -> Lookup:
    """Its rows are in the order of their keys, so that the digest does not depend on that of the file."""
    rows = _rows(staged, root)
    texts = {key: rows[f"text_{place}"] for place, key in enumerate(staged.columns)}
    keys = pl.DataFrame({on: parse(texts.pop(column_key(on)), "text", "", source.missing)["value"] for on in source.on})
    _refuse_faulty_keys(keys, rows["row_id"], staged)
    order = keys.select(pl.arg_sort_by(keys.columns)).to_series()
    return Lookup(
        name,
        source.on,
        [column.gather(order).to_list() for column in keys.get_columns()],
        {key: _values(column.gather(order), key, source, staged) for key, column in texts.items()},
        {key: written for key, written in staged.formats.items() if key in texts},
    )
