"""A looked-up column as an export carries it."""

import polars as pl

from ..ingest.records import Kind
from ..ingest.values import parse
from ..shaping.evaluation import CANONICAL, Worked
from ..shaping.shaping import FromLookup, Texts
from ..spec.values import column_key


def lookup_values(column: FromLookup, kind: Kind) -> Texts:
    """One for each key: a level in its plain spelling, a number with a point, or an ISO date."""
    key = column_key(column.name)
    texts = pl.Series(column.lookup.columns[key], dtype=pl.String)
    read = parse(texts, kind, column.lookup.formats.get(key, CANONICAL[kind]), [])
    return Worked(read["value"], read["unreadable"]).texts().to_list()
