"""The bonus-malus part of the report, which is also a page of its own."""

from collections.abc import Iterator

from ..tables import Tables, value_of
from . import scale_charts
from .blocks import Block, Heading, Section, grid, render, statistics


def scale_blocks(tables: Tables) -> Iterator[Block]:
    if (levels := tables.get("bonus_malus")) is None:
        return
    yield scale_charts.relativities(levels)
    yield (
        "Bayes and linear relativities average 1 over the book, and given ones need not. Stationary is the long-run "
        "mix at the mean frequency, and share that of the whole book. The retention is the smallest claim worth "
        "reporting, and protection the price of shielding a year's first claim, both in the present value's units."
    )
    yield grid(levels.drop("global_de_pril", "best_entry"), "bonus_malus", 100)
    yield f"De Pril's efficiency is highest for a driver who enters at level {levels.filter('best_entry')['level'][0]}."
    if (summary := tables.get("bonus_malus_summary")) is not None:
        yield Heading("Convergence")
        yield scale_charts.convergence(
            tables["bonus_malus_path"], value_of(summary, statistic="mean_relativity") or 0.0
        )
        yield Heading("Efficiency")
        yield "At an efficiency of 1, a driver who claims 1% more often ends up paying 1% more."
        yield scale_charts.efficiency(tables["bonus_malus_efficiency"], value_of(summary, statistic="frequency") or 0.0)
        yield statistics(summary.drop_nulls("value"))
    if (hunger := tables.get("bonus_malus_hunger")) is not None:
        income = hunger["income_with_hunger"].to_numpy().sum() / hunger["income"].to_numpy().sum() - 1
        reported = hunger["stationary_with_hunger"].dot(hunger["reported_share"])
        yield Heading("Hunger for bonus")
        yield (
            f"If drivers kept every claim below their retention, {reported:.0%} of claims would be reported and "
            f"long-run premium income would change by {income:+.1%}."
        )
    if (shares := tables.get("premium_over_cost")) is not None:
        yield Heading("Premium over cost, by rating level")
        yield "Above 1, the level pays more than its expected cost once the scale has acted."
        yield grid(shares.drop("surcharged"), "premium_over_cost")


def scale_page(name: str, subtitle: str, tables: Tables) -> str:
    return render(f"The {name} scale", subtitle, [Section("Bonus-malus", list(scale_blocks(tables)))])
