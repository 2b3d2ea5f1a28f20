"""The tables `[policies]` and `[claims]`."""

import codecs
import datetime as dt
import re
import zoneinfo
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..toml_files import Table
from .values import FilePath, Levels, Name, Names

MISSING_TEXTS = ["NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan", "\\N"]
DAY_NUMBER_FORMATS = ("excel", "excel1904", "sas")


def zone_offset(zone: str) -> dt.timedelta | None:
    """How far a zone written like `+05:30` is ahead of UTC; None for one with a name."""
    found = re.fullmatch(r"([-+])([01][0-9]):?([0-5][0-9])?", zone)
    if not found:
        return None
    distance = dt.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return distance if found[1] == "+" else -distance


class FileOptions(Table):
    """What settles how a file is read. Whatever is not given is found from the file."""

    encoding: Name | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: Name | None = None
    timezone: Name | None = None
    sheet: Name | None = None
    table: Name | None = None
    missing: list[str] = MISSING_TEXTS

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            if value:
                "".encode(value)
                codecs.getincrementaldecoder(value)
        except LookupError:
            raise ValueError(f'{value!r} is not an encoding. Try "utf-8", "utf-16", "cp1250" or "cp1252".') from None
        return value

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        value = "\t" if value in ("tab", "\\t") else value
        if value is not None and (len(value) != 1 or value in '"\r\n' or not value.isascii()):
            raise ValueError(f'{value!r} is not one character. Try ",", ";", "|" or "tab".')
        return value

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, value: str | None) -> str | None:
        parts = (("%Y", "%y"), ("%m", "%b", "%B", "%j"), ("%d", "%j"))
        if value and value not in DAY_NUMBER_FORMATS and not all(any(code in value for code in part) for part in parts):
            raise ValueError(
                f'{value!r} needs a year, a month and a day, as in "%d/%m/%Y". For day numbers, give "excel", '
                '"excel1904" or "sas".'
            )
        return value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        # "localtime" is whatever the machine is set to.
        if (
            value
            and zone_offset(value) is None
            and value not in zoneinfo.available_timezones() - {"localtime", "Factory"}
        ):
            raise ValueError(f'{value!r} is not a time zone. Write it like "Europe/Zagreb", "UTC" or "+05:30".')
        return value


class Source(FileOptions):
    path: FilePath | None = None
    catalogue: Name | None = None
    only: dict[Name, Levels] = Field(default_factory=dict)
    where: Name | None = None
    columns: dict[Name, Name] = Field(default_factory=dict)

    @property
    def conditions(self) -> dict[str, str]:
        """The expressions that are true or false of a row, by key."""
        return {"where": self.where} if self.where else {}

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.path is None) == (self.catalogue is None):
            raise ValueError("give path, the file to read (or on Spark, catalogue in its place).")
        return self


class LookupSource(FileOptions):
    path: FilePath
    on: Annotated[Names, Field(min_length=1)]


class Policies(Source):
    id: Names = Field(default_factory=list)
    start: Name | None = None
    end: Name | None = None
    end_inclusive: bool = True
    overlap: Literal["set_aside", "supersede", "overlay"] = "set_aside"
    cancels: Name | None = None
    exposure: Name | None = None
    year: Name | None = None
    claim_count: Name | None = None
    claim_amount: Name | None = None
    premium: Name | None = None
    bonus_malus_level: Name | None = None

    @property
    def has_years(self) -> bool:
        return bool(self.start or self.year)

    @property
    def has_transactions(self) -> bool:
        """Whether one row can take days from the middle of another."""
        return self.overlap == "overlay" or bool(self.cancels)

    @property
    def conditions(self) -> dict[str, str]:
        return super().conditions | ({"cancels": self.cancels} if self.cancels else {})

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError("dated cover needs both start and end. An empty end means still in force.")
        if self.start and (self.exposure or self.year):
            raise ValueError("give cover either by start and end, or by exposure and year. Remove one pair.")
        if self.overlap != "set_aside" and not (self.start and self.id):
            raise ValueError(f'overlap = "{self.overlap}" needs id, start and end.')
        if self.cancels and not (self.start and self.id):
            raise ValueError("cancels needs id, start and end. Without dates, give such a row negative exposure.")
        return self


class Claims(Source):
    policy: Names
    amount: Name | None = None
    date: Name | None = None
    year: Name | None = None
    id: Names = Field(default_factory=list)
    repeats: Literal["refuse", "sum", "latest"] = "refuse"
    valued: Name | None = None
    booked: Name | None = None

    @property
    def has_years(self) -> bool:
        """Whether the table says when each claim happened."""
        return bool(self.date or self.year)

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        if self.date and self.year:
            raise ValueError("give date or year, not both.")
        if self.valued and self.booked:
            raise ValueError("give valued, where a claim's rows are its totals so far, or booked, where they add up.")
        if (self.valued or self.booked) and not self.id:
            raise ValueError(f"{'valued' if self.valued else 'booked'} needs id, to know which rows are one claim.")
        if self.repeats == "latest" and not self.id:
            raise ValueError('repeats = "latest" needs id, to know a claim when it comes again.')
        return self
