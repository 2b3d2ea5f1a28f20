"""`quote` and `renew`."""

import datetime as dt
from argparse import Namespace
from typing import TYPE_CHECKING

from ..errors import TarifaError
from ..ingest.table import read_file
from ..store.store import Store
from ..tariff.quote import beside
from ..tariff.risks import request_for
from .options import file_options
from .output import put_table, say, warn
from .signing import warn_if_withdrawn

if TYPE_CHECKING:
    from ..tariff.renewal import Renewal


def quote(arguments: Namespace, renewal: "Renewal | None" = None) -> None:
    store = Store(arguments.store)
    if arguments.to and arguments.to.resolve() == arguments.risks.resolve():
        raise TarifaError(f"--to would overwrite the risks in {arguments.risks}. Name another file.")
    date = arguments.date
    if arguments.version:
        version = store.version(arguments.version)
        warn_if_withdrawn(store, version.name)
    else:
        date = date or dt.date.today()
        version = store.in_force(date, arguments.name)
        say(f"Quoting from {version.name}, in force on {date}.")
    more = renewal.wanted if renewal else ()
    risks = read_file(arguments.risks, request_for(version.rating, file_options(arguments), everything=True, more=more))
    quotes = version.quote_table(risks, date, arguments.explain, arguments.intervals, renewal)
    for warning in quotes.warnings:
        warn(warning)
    put_table(beside(risks.texts.rename(risks.reading.columns), quotes.prices), arguments)


def renew(arguments: Namespace) -> None:
    from ..tariff.renewal import Renewal

    quote(arguments, Renewal(arguments.claims, arguments.cover))
