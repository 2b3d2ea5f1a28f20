"""`quote` and `renew`."""

import datetime as dt
from argparse import Namespace
from typing import TYPE_CHECKING

from ..ingest.table import read_file
from ..store.store import Store
from ..tariff.quote import beside
from ..tariff.risks import request_for
from .options import file_options
from .output import print_table, say, warn

if TYPE_CHECKING:
    from ..tariff.renewal import Renewal


def quote(arguments: Namespace, renewal: "Renewal | None" = None) -> None:
    store = Store(arguments.store)
    date = arguments.date
    if arguments.version:
        version = store.version(arguments.version)
    else:
        date = date or dt.date.today()
        version = store.in_force(date, arguments.name)
        say(f"Quoting from {version.name}, in force on {date}.")
    more = renewal.wanted if renewal else ()
    risks = read_file(arguments.risks, request_for(version.rating, file_options(arguments), everything=True, more=more))
    quotes = version.quote_table(risks, date, arguments.explain, arguments.intervals, renewal)
    for warning in quotes.warnings:
        warn(warning)
    print_table(beside(risks.texts.rename(risks.reading.columns), quotes.prices), arguments.format)


def renew(arguments: Namespace) -> None:
    from ..tariff.renewal import Renewal

    quote(arguments, Renewal(arguments.claims, arguments.cover))
