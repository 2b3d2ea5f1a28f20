"""One stored version. docs/store.md describes the folder."""

import datetime as dt
import json
import re
import warnings
from collections.abc import Container
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from ..errors import CheckFailedError, TarifaError, suggestion
from ..hashing import hash_bytes, hash_file
from .integrity import MANIFEST, content_faults, manifest_faults

if TYPE_CHECKING:
    from ..bonus_malus import Scale
    from ..ingest.table import TextTable
    from ..spec.spec import Spec
    from ..tariff.quote import Quotes
    from ..tariff.rating import Rating
    from ..tariff.renewal import Renewal

FORMAT = 2
NAME = re.compile(r"(?P<product>.+)-(?P<year>\d{4})\.(?P<number>\d+)")
_MANIFEST_KEYS = {"files", "digest", "sequence", "effective", "created", "name", "year", "fingerprint"}


def refuse_newer(number: object, what: object) -> None:
    if not isinstance(number, int) or number > FORMAT:
        raise TarifaError(
            f"{what} is of format {number}, and this tarifa reads formats up to {FORMAT}. Upgrade tarifa."
        )


def as_date(date: dt.date | str) -> dt.date:
    """A date, from one, a timestamp or ISO text."""
    try:
        return dt.date.fromisoformat(str(date)[:10])
    except ValueError:
        raise TarifaError(f"{date!r} is not a date. Write it like 2027-01-31.") from None


class Version:
    """A tariff as it was stored. Each file is checked against its hash when it is read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.name = folder.name

    def __repr__(self) -> str:
        return f"Version({self.name!r})"

    def _damage(self, file: str, how: str = "does not match its hash") -> CheckFailedError:
        return CheckFailedError(f"{self.name}/{file} {how}. Restore the version from a backup.")

    @cached_property
    def manifest(self) -> dict[str, Any]:
        try:
            manifest: dict[str, Any] = json.loads((self.folder / MANIFEST).read_bytes())
            refuse_newer(manifest["format"], self.name)
            if not manifest.keys() >= _MANIFEST_KEYS:
                raise KeyError
        except (OSError, ValueError, KeyError, TypeError):
            raise self._damage(MANIFEST, "is missing or damaged") from None
        return manifest

    @property
    def digest(self) -> str:
        return str(self.manifest["digest"])

    @property
    def effective(self) -> dt.date:
        return dt.date.fromisoformat(self.manifest["effective"])

    @cached_property
    def manifest_hash(self) -> str:
        return hash_file(self.folder / MANIFEST)

    def has_file(self, file: str) -> bool:
        return file in self.manifest["files"]

    def read_file(self, file: str) -> bytes:
        try:
            content = (self.folder / file).read_bytes()
        except FileNotFoundError:
            raise self._damage(file, "is missing") from None
        if hash_bytes(content) != self.manifest["files"].get(file):
            raise self._damage(file)
        return content

    def faults(self) -> list[str]:
        """Each file that is missing, altered or foreign."""
        return manifest_faults(self.folder) or content_faults(self.folder, self.manifest["files"])

    @property
    def table_names(self) -> list[str]:
        return sorted(Path(file).stem for file in self.manifest["files"] if file.startswith("tables/"))

    def table(self, name: str) -> pl.DataFrame:
        if name not in self.table_names:
            raise TarifaError(f"{self.name} has no table {name!r}. {suggestion(name, self.table_names)}")
        return pl.read_parquet(self.read_file(f"tables/{name}.parquet")).cast({pl.Enum: pl.String})

    def tables(self, but: Container[str] = ("cells",)) -> dict[str, pl.DataFrame]:
        """By default all but the largest."""
        return {name: self.table(name) for name in self.table_names if name not in but}

    @cached_property
    def spec(self) -> "Spec":
        from ..spec.spec import Spec
        from ..toml_files import STORED, parse

        return parse(Spec, self.read_file("spec.toml"), f"{self.name}/spec.toml", STORED)

    @cached_property
    def rating(self) -> "Rating":
        from ..tariff.rating import Rating

        return Rating.from_json(self.read_file("rating.json"))

    @cached_property
    def scale(self) -> "Scale":
        """The bonus-malus scale, with the relativities that this version charges as its premiums."""
        from ..bonus_malus.scale_file import parse_scale

        rated = self.rating.scale
        options = self.spec.bonus_malus
        if rated is None or options is None:
            raise TarifaError(f"{self.name} has no bonus-malus scale. Add [bonus_malus] to its spec, and run again.")
        scale = replace(parse_scale(self.read_file("scale.toml"), options.scale), premiums=tuple(rated.relativities))
        return scale.with_entry(options.entry) if options.entry else scale

    def quote_table(
        self,
        risks: "TextTable",
        date: dt.date | str | None,
        explain: bool,
        intervals: bool,
        renewal: "Renewal | None" = None,
    ) -> "Quotes":
        """With a `renewal`, the prices are those at `next_level`, which comes before them."""
        from ..tariff.quote import Quotes, quote

        half_width = None
        if intervals:
            from ..tariff.intervals import half_widths

            half_width = partial(half_widths, self.table("covariance"))
        day = as_date(date or self.effective)
        if renewal is None:
            return quote(self.rating, risks, day, explain, half_width)
        from ..tariff.renewal import next_levels

        levels, cautions = next_levels(self.rating, self.scale, risks, renewal)
        quotes = quote(self.rating, risks, day, explain, half_width, levels)
        return Quotes(quotes.prices.insert_column(0, levels), [*cautions, *quotes.warnings])

    def _priced_frame(
        self, risks: Any, date: dt.date | str | None, explain: bool, intervals: bool, renewal: "Renewal | None"
    ) -> pl.DataFrame:
        from ..frames import as_polars
        from ..ingest.table import read_frame
        from ..spec.sources import FileOptions
        from ..tariff.quote import beside
        from ..tariff.risks import request_for

        frame = as_polars(risks)
        request = request_for(self.rating, FileOptions(), everything=False, more=renewal.wanted if renewal else ())
        quotes = self.quote_table(read_frame(frame, request), date, explain, intervals, renewal)
        for warning in quotes.warnings:
            warnings.warn(warning, stacklevel=3)
        return beside(frame, quotes.prices)

    def quote(
        self, risks: Any, date: dt.date | str | None = None, *, explain: bool = False, intervals: bool = False
    ) -> pl.DataFrame:
        """Price a pandas or polars frame: its columns, then `frequency`, `severity`, `risk_premium`, `gross_premium`.

        Ages are taken on `date`, by default the effective date. What the command would warn of is a `UserWarning`.
        """
        return self._priced_frame(risks, date, explain, intervals, None)

    def renew(
        self,
        risks: Any,
        claims: str,
        cover: str | None = None,
        date: dt.date | str | None = None,
        *,
        explain: bool = False,
        intervals: bool = False,
    ) -> pl.DataFrame:
        """As `quote`, at each risk's `next_level`. The columns `claims` and `cover`, in years, are the last term's."""
        from ..calls import column_name
        from ..tariff.renewal import Renewal

        renewal = Renewal(column_name("claims", claims), None if cover is None else column_name("cover", cover))
        return self._priced_frame(risks, date, explain, intervals, renewal)
