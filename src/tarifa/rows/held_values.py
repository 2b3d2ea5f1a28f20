"""The few values that a column of the policies holds, for a quote to tell a new one by."""

from pathlib import Path

from ..database import connect
from ..ingest.records import Wanted
from ..ingest.snapshot import distinct_values, open_source
from ..ingest.values import parse
from .plan import Plan

_MOST_VALUES = 50


def held_values(plan: Plan, columns: list[Wanted], scratch: Path) -> dict[str, list[str]]:
    """Of the columns that are read as text. An empty value is ""."""
    staged = plan.inputs.tables["policies"]
    held = {}
    with connect(scratch / "held") as connection:
        open_source(connection, "policies", plan.inputs.root, staged.parts, len(staged.columns))
        for column in columns:
            if column.kind == "text":
                texts = distinct_values(connection, "policies", staged.columns.index(column.key))["text"]
                values = parse(texts, "text", "", plan.policies.missing)["value"]
                held[column.name] = values.fill_null("").unique().sort().to_list()
    return {name: values for name, values in held.items() if len(values) <= _MOST_VALUES}
