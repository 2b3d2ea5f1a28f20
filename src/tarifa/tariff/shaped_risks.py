"""Risks to quote, with the derived and looked-up columns that a tariff rates on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Flags
from ..errors import TarifaError, listing
from ..ingest.records import Kind
from ..ingest.table import TextTable
from ..shaping.evaluation import CANONICAL, Conventions, Evaluation
from ..shaping.shaping import Column, FromFile, FromLookup, Shaping, behind, file_columns
from ..spec.values import column_key
from .spellings import lost_in_typing


class ShapedRisks:
    def __init__(self, table: TextTable, shaping: Shaping) -> None:
        self.table = table
        self._shaping = shaping
        options = table.request.options
        self._evaluation = Evaluation(
            table.texts, len(table.row_ids), Conventions(table.staged, options, options.missing)
        )

    def _can_give(self, column: Column) -> bool:
        return all(self.table.has(raw.name) for raw in file_columns(column))

    def has(self, name: str) -> bool:
        return self._can_give(self._shaping.column(name))

    def holding(self, name: str, kind: Kind) -> TextTable:
        """A table in which this column stands as text. A risk for which it cannot be worked out is an error."""
        table = self.table
        column = self._shaping.column(name)
        if isinstance(column, FromFile):
            return table
        self._refuse_lost_keys(column)
        worked = self._evaluation.read(column, kind)
        if worked.failed.any():
            place = table.staged.place(table.row_ids[worked.failed.arg_true()[0]])
            behind_it = self._evaluation.inputs_shown(column, worked.failed)[0]
            raise TarifaError(f"{place}: the column {name!r} cannot be worked out from {behind_it!r}. Correct it.")
        key = column_key(name)
        reading = replace(table.reading, format="worked out", typed_columns=[])
        staged = replace(table.staged, readings=[reading], formats={key: CANONICAL[kind]}, placeholders={})
        request = replace(table.request, options=table.request.options.model_copy(update={"missing": []}))
        return TextTable(worked.texts().to_frame(key), table.row_ids, staged, request)

    def meets(self, name: str) -> Flags:
        """For a derived column that is a condition. An empty answer counts as no."""
        return np.asarray((self.holding(name, "text").values(name, "text") == "true").fill_null(False))

    def _refuse_lost_keys(self, column: Column) -> None:
        """As a number, the postcode 01100 has lost the 0 that a lookup or an expression may need."""
        for step, _ in behind(column):
            for place, (source, kind) in enumerate([] if isinstance(step, FromFile) else step.inputs):
                is_numeric = (
                    isinstance(source, FromFile) and column_key(source.name) in self.table.reading.typed_columns
                )
                keys = [key for key in step.lookup.keys[place] if key] if isinstance(step, FromLookup) else None
                if is_numeric and kind == "text" and (keys is None or lost_in_typing(keys).numbers):
                    raise TarifaError(
                        f"The column {source.name!r} holds numbers, but the tariff reads it as text, in which 01100 is "
                        "not 1100. Read the column as text, as with dtype=str."
                    )

    def lookup_warnings(self) -> Iterator[str]:
        for lookup in self._shaping.lookups:
            column = self._shaping.looked_up(next(iter(lookup.columns)), lookup)
            keys = self._evaluation.unmatched(column).drop_nulls().to_list() if self._can_give(column) else None
            if keys:
                yield (
                    f"{len(keys):,} risks have a key that lookups.{lookup.name} lacks, and get empty values from it: "
                    f"{listing(dict.fromkeys(keys))}."
                )
