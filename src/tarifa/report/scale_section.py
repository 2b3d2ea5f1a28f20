"""The bonus-malus part of the report, which is also a page of its own."""

from collections.abc import Iterator

import polars as pl

from ..tables import Tables, value_of
from . import scale_charts
from .blocks import Block, Heading, Section, grid, render, statistics

_MOST_LEVELS = 100


def scale_blocks(tables: Tables) -> Iterator[Block]:
    if "bonus_malus" not in tables:
        return
    if "bonus_malus_design" in tables:
        yield from _designs(tables["bonus_malus_design"])
    summary = tables.get("bonus_malus_summary")
    yield from _levels(tables["bonus_malus"], None if summary is None else value_of(summary, statistic="lapse_rate"))
    if "bonus_malus_path" in tables:
        yield from _long_run(tables)
    if summary is not None:
        yield statistics(summary.drop_nulls("value"))
    if "bonus_malus_hunger" in tables:
        yield from _hunger(tables["bonus_malus_hunger"])
    if "premium_over_cost" in tables:
        yield Heading("Premium over cost, by rating level")
        yield "Above 1, the level pays more than its expected cost once the scale has acted."
        yield grid(tables["premium_over_cost"].drop("surcharged"), "premium_over_cost")


def _designs(designs: pl.DataFrame) -> Iterator[Block]:
    yield Heading("The best designs")
    yield "The lower the mean squared error, the nearer each driver's premium lies to that driver's own cost."
    yield grid(
        designs.drop("global_loimaranta").with_columns(pl.col("scale").str.replace(" ", "\u00a0")), "bonus_malus_design"
    )
    yield Heading("The design chosen")


def _levels(levels: pl.DataFrame, lapse_rate: float | None) -> Iterator[Block]:
    yield scale_charts.relativities(levels)
    if lapse_rate:
        yield (
            f"The book is open: {lapse_rate:.0%} of its drivers are replaced each year. Shares and Bayes and linear "
            "relativities allow for that. The stationary mix and the efficiencies are those of a driver who stays."
        )
    if "next_share" in levels.columns:
        yield "The scale is balanced on the next shares: last year's drivers, moved on to the tariff year."
    yield (
        "Bayes and linear relativities average 1 over the book, and given ones need not. Stationary is the long-run "
        "mix at the mean frequency, and share that of the whole book. The retention is the smallest claim worth "
        "reporting, and protection the price of shielding a year's first claim, both in the present value's units."
    )
    repeated = ["given"] if levels["given"].equals(levels["relativity"]) else []
    beyond_the_page = ["protection"] if "next_share" in levels.columns and not repeated else []
    yield grid(levels.drop("global_de_pril", "best_entry", *repeated, *beyond_the_page), "bonus_malus", _MOST_LEVELS)
    best_entry = levels.filter("best_entry")["level"][0]
    yield f"De Pril's efficiency is highest for a driver who enters at level {best_entry}."


def _long_run(tables: Tables) -> Iterator[Block]:
    summary = tables["bonus_malus_summary"]
    mean_relativity = value_of(summary, statistic="mean_relativity") or 0.0
    mean_frequency = value_of(summary, statistic="frequency") or 0.0
    yield Heading("Convergence")
    yield scale_charts.convergence(tables["bonus_malus_path"], mean_relativity)
    yield Heading("Efficiency")
    yield "At an efficiency of 1, a driver who claims 1% more often ends up paying 1% more."
    yield scale_charts.efficiency(tables["bonus_malus_efficiency"], mean_frequency)


def _hunger(hunger: pl.DataFrame) -> Iterator[Block]:
    income_change = hunger["income_with_hunger"].to_numpy().sum() / hunger["income"].to_numpy().sum() - 1
    reported_share = hunger["stationary_with_hunger"].dot(hunger["reported_share"])
    yield Heading("Hunger for bonus")
    yield (
        f"If drivers kept every claim below their retention, {reported_share:.0%} of claims would be reported and "
        f"long-run premium income would change by {income_change:+.1%}."
    )
    yield grid(hunger.drop("income", "income_with_hunger"), "bonus_malus_hunger", _MOST_LEVELS)


def scale_page(name: str, subtitle: str, tables: Tables) -> str:
    return render(f"The {name} scale", subtitle, [Section("Bonus-malus", list(scale_blocks(tables)))])
