"""A table as a file of the user's, written whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import polars as pl

from ..durable import replacing
from ..errors import TarifaError
from ..hashing import hash_file
from ..store.store import Store

TABLE_SUFFIXES = (".csv", ".xlsx", ".parquet")

_SHEET_ROWS = 1_048_575  # below the header
_CELL_CHARACTERS = 32_767
_STARTS_A_FORMULA = r"^\s*(?:[=@]|[-+].)"
_NUMBER_OR_BAND = r"^\s*[-+][0-9.,<\-\s]*(?:[eE][-+]?[0-9]+)?%?(?: to [-+]?[0-9.]+%?)?$"


def _priced_from(store: Store, target: Path) -> str | None:
    """A version that has this file among its sources."""
    versions = {
        reading["sha256"]: version.name
        for version in store.readable_versions()
        for table in version.manifest["inputs"].values()
        for reading in table["readings"]
        if Path(reading["file"]).name == target.name
    }
    return versions.get(hash_file(target)) if versions else None


def suffix_of(store: Store, target: Path, suffixes: tuple[str, ...]) -> str:
    """The format that the target's name asks for, once the target is seen to be a place to write to."""
    suffix = target.suffix.lower()
    if suffix not in suffixes:
        raise TarifaError(f"Cannot tell a format from {target.name!r}. End the name in one of {', '.join(suffixes)}.")
    for folder in target.resolve().parents:
        if folder.parent == store.path.resolve() and folder.name in store.version_names():
            raise TarifaError(f"{target} lies inside a version, which never changes. Export it elsewhere.")
    if target.is_file() and (version := _priced_from(store, target)):
        raise TarifaError(f"{target} is a source of {version}, and would be overwritten. Name another file.")
    return suffix


@contextmanager
def written_whole(target: Path) -> Iterator[IO[bytes]]:
    try:
        with replacing(target) as draft, draft.open("wb") as file:
            yield file
    except OSError as error:
        raise TarifaError(
            f"Cannot write {target}: {error.strerror}. Check its folder, and close it if it is open."
        ) from None


def formula_warnings(table: pl.DataFrame, instead: str) -> list[str]:
    """Of text that a spreadsheet would run if it opened the table as CSV."""
    for texts in (pl.Series(table.columns, dtype=pl.String), *table.select(pl.selectors.string())):
        suspects = texts.filter(texts.str.contains(_STARTS_A_FORMULA))
        if len(formulas := suspects.filter(~suspects.str.contains(_NUMBER_OR_BAND))):
            return [f"A spreadsheet would take {formulas[0]!r} in this CSV for a formula. For one, {instead}."]
    return []


def _as_cells(column: pl.Series) -> pl.Series:
    """A sheet holds numbers of 15 digits, text, truth values and dates without a zone. The rest goes as text."""
    dtype = column.dtype
    if dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration):
        return pl.Series(column.name, [None if value is None else str(value) for value in column.to_list()], pl.String)
    is_too_long = dtype.is_integer() and (column.cast(pl.Float64).abs() >= 1e15).any()
    is_kept = dtype.is_numeric() or dtype in (pl.Boolean, pl.Date)
    return column if is_kept and not is_too_long else column.cast(pl.String)


def _write_sheet(file: IO[bytes], table: pl.DataFrame) -> None:
    import xlsxwriter

    table = pl.DataFrame([_as_cells(column) for column in table])
    is_too_wide = any((texts.str.len_chars() > _CELL_CHARACTERS).any() for texts in table.select(pl.selectors.string()))
    if len(table) > _SHEET_ROWS or is_too_wide:
        raise TarifaError(
            f"A sheet holds {_SHEET_ROWS:,} rows, and a cell {_CELL_CHARACTERS:,} characters. This table, of "
            f"{len(table):,} rows, does not fit. Write .csv or .parquet."
        )
    options = {"constant_memory": True, "nan_inf_to_errors": True, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(file, options) as book:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        bold = book.add_format({"bold": True})
        for place, name in enumerate(table.columns):
            sheet.set_column(place, place, max(len(name) + 2, 12))
            sheet.write_string(0, place, name, bold)
        writers = [sheet.write_string if dtype == pl.String else sheet.write for dtype in table.dtypes]
        for number, row in enumerate(table.iter_rows(), 1):
            for place, value in enumerate(row):
                if value is not None:
                    writers[place](number, place, value)


def write_table(store: Store, table: pl.DataFrame, target: Path) -> list[str]:
    """Returns any warnings."""
    suffix = suffix_of(store, target, TABLE_SUFFIXES)
    with written_whole(target) as file:
        if suffix == ".xlsx":
            _write_sheet(file, table)
        elif suffix == ".parquet":
            table.write_parquet(file)
        else:
            table.write_csv(file)
    return formula_warnings(table, "write .xlsx") if suffix == ".csv" else []
