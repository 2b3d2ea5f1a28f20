"""For `bonus-malus`: the drivers that a scale is tried on, from flags, a file or a stored version."""

from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from .. import calls
from ..bonus_malus import Analysis, FiniteMixture, Gamma, Scale, load_scale
from ..bonus_malus.amounts import WAYS_TO_WRITE, Amounts, names_a_law
from ..bonus_malus.mixing import Mixing
from ..errors import TarifaError, listing
from ..ingest.records import Request, Wanted
from ..ingest.table import read_file
from ..ordering import is_number
from ..tables import value_of
from .input_table import numbers_above_zero, numbers_from_zero, read_table
from .options import file_options
from .output import say, warn

if TYPE_CHECKING:
    from ..store.version import Version


@dataclass(frozen=True)
class ScaleBook:
    """`classes` has `weight` and `frequency`. `own_scale` is that of a stored version."""

    classes: pl.DataFrame
    mixing: Mixing | None = None
    lapse_rate: float | None = None
    is_open: bool = False
    own_scale: Scale | None = None

    @property
    def open_lapse_rate(self) -> float:
        return (self.lapse_rate or 0.0) if self.is_open else 0.0


def _pairs(flag: str, pairs: list[str], example: str) -> list[tuple[str, float]]:
    try:
        return [(left, float(share)) for left, share in (pair.rsplit(":", 1) for pair in pairs)]
    except ValueError:
        raise TarifaError(f"{flag} takes pairs such as {example}.") from None


def _mixing(arguments: Namespace) -> Mixing | None:
    if not arguments.mixture:
        return None if arguments.shape is None else Gamma(arguments.shape)
    example = "0.5:0.75 2.5:0.25, each a value of theta and its share"
    thetas, shares = zip(*_pairs("--mixture", arguments.mixture, example), strict=True)
    try:
        return FiniteMixture([float(theta) for theta in thetas], shares)
    except ValueError:
        raise TarifaError(f"--mixture takes pairs such as {example}.") from None


def _fitted_mixing(version: "Version") -> Mixing | None:
    if "heterogeneity" not in version.table_names:
        return None
    laws = version.table("heterogeneity")
    shape, good, bad, share = (
        value_of(laws, statistic=name) for name in ("shape", "good_theta", "bad_theta", "good_share")
    )
    options = version.spec.bonus_malus
    if shape and good and bad and share and options and options.mixing == "two_point":
        return FiniteMixture((good, bad), (share, 1 - share))
    return Gamma(shape) if shape else None


def _book_of_version(arguments: Namespace) -> ScaleBook:
    from ..store.store import Store

    version = Store(arguments.store).version(arguments.version)
    if "frequency_classes" not in version.table_names:
        raise TarifaError(f"{version.name} has no frequency model to take classes from. Give --frequency.")
    if len(version.rating.perils) > 1 and not version.rating.scale:
        raise TarifaError(
            f"{version.name} has several perils, and no scale to say whose claims count. Give --frequency or --classes."
        )
    book = ScaleBook(version.table("frequency_classes"), _fitted_mixing(version))
    if not (arguments.shape or arguments.mixture or book.mixing):
        warn(f"{version.name} has no fitted shape, so drivers of one class are taken as alike. Give --shape.")
    if options := version.spec.bonus_malus:
        own_scale = None if arguments.scales else version.scale
        return replace(book, lapse_rate=options.lapse_rate, is_open=bool(options.open_book), own_scale=own_scale)
    return book


def _classes(arguments: Namespace) -> pl.DataFrame:
    if arguments.classes:
        wanted = [Wanted(name, "number", "--classes") for name in ("weight", "frequency")]
        table = read_table(arguments.classes, wanted, arguments)
        return pl.DataFrame([numbers_from_zero(table, "weight"), numbers_above_zero(table, "frequency")])
    if arguments.probability is not None and not 0 < arguments.probability < 1:
        raise calls.wrong("--probability", arguments.probability, "between 0 and 1")
    return pl.DataFrame({"weight": [1.0], "frequency": [arguments.probability or arguments.frequency]})


def scale_book(arguments: Namespace) -> ScaleBook:
    """A flag comes before what a version has."""
    book = _book_of_version(arguments) if arguments.version else ScaleBook(_classes(arguments))
    lapse_rate = book.lapse_rate if arguments.lapse_rate is None else arguments.lapse_rate
    is_open = book.is_open if arguments.open_book is None else arguments.open_book
    if is_open and lapse_rate is None:
        raise TarifaError("--open-book needs --lapse-rate, the share of drivers who leave each year.")
    if is_open and arguments.version:
        say(f"The book is open: {lapse_rate:.0%} of its drivers are replaced each year.")
    return replace(book, mixing=_mixing(arguments) or book.mixing, lapse_rate=lapse_rate, is_open=is_open)


def _with_flags(scale: Scale, arguments: Namespace) -> Scale:
    if arguments.entry:
        pairs = _pairs("--entry", arguments.entry, "10:0.5 3:0.5, each a level and its share of the newcomers")
        if len(dict(pairs)) < len(pairs):
            raise TarifaError("--entry names a level twice. Give each once, with its whole share.")
        scale = scale.with_entry(dict(pairs))
    return replace(scale, at_most_one_claim=True) if arguments.probability else scale


def analyses_of(book: ScaleBook, arguments: Namespace) -> list[Analysis]:
    """Of the scales named, or else of the version's own."""
    scales = [load_scale(name) for name in arguments.scales] or ([book.own_scale] if book.own_scale else [])
    return [
        Analysis(
            _with_flags(scale, arguments),
            book.classes["frequency"],
            book.classes["weight"],
            mixing=book.mixing,
            relativities=arguments.relativities,
            discount=arguments.discount,
            lapse_rate=book.open_lapse_rate,
        )
        for scale in scales
    ]


def claim_amounts(arguments: Namespace) -> Amounts:
    """A law; or a file's column `amount`, or its only one."""
    path = Path(arguments.amounts)
    if names_a_law(arguments.amounts):
        return str(arguments.amounts)
    if not path.exists():
        raise TarifaError(f"--amounts {arguments.amounts} is neither a file nor a law. The laws are {WAYS_TO_WRITE}.")
    names = list(read_file(path, Request([], file_options(arguments), everything=True)).reading.columns.values())
    column = names[0] if len(names) == 1 else "amount"
    if is_number(column.replace(",", ".")) or column.casefold() not in map(str.casefold, names):
        raise TarifaError(f"{path} has the header {listing(names)}. Name the column of the claims' sizes 'amount'.")
    amounts = read_table(path, [Wanted(column, "number", "--amounts")], arguments).values(column, "number", needed=True)
    if not_positive := (amounts <= 0).sum():
        say(f"{not_positive:,} amounts of 0 or less are no claims, and are left out.")
    return amounts.filter(amounts > 0).to_numpy()
