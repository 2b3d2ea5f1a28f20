"""Reading a small file as a run or a command would."""

import polars as pl

from tarifa.ingest.records import Request, Wanted
from tarifa.ingest.table import read_file
from tarifa.spec.sources import FileOptions

_KINDS = {
    "start": "date",
    "end": "date",
    "date": "date",
    "born": "date",
    "id": "text",
    "policy": "text",
    "factor": "text",
}


def asking(table="policies", placeholders=None, options=None, **roles):
    """A request for columns by their roles, such as `exposure="years"`. `factor` and `born` ask as factors do."""
    wanted = [
        Wanted(name, _KINDS.get(role, "number"), "the factor 'f'" if role in ("factor", "born") else f"{table}.{role}")
        for role, name in roles.items()
    ]
    return Request(wanted, FileOptions(**(options or {})), table, placeholders=placeholders or {})


def read(folder, content, request, name="t.csv"):
    """With no content, the file is already there."""
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_file(folder / name, request)


def rows(table):
    """The typed rows, with dates in ISO and a lone column as its values."""
    frame = pl.DataFrame([table.values(wanted.name, wanted.kind) for wanted in table.request.wanted])
    frame = frame.cast({pl.Date: pl.String})
    return frame.rows() if frame.width > 1 else frame.to_series().to_list()
