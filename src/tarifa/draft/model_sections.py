"""The draft's tables for the factors and the models, and those that it only suggests."""

from .factors import AUTOMATIC, Guess
from .names import named
from .perils import Peril
from .portfolio import Portfolio
from .text import SpecText

_ENOUGH_FOR_SEVERITY = 500
_MOST_PAIRS = 8


def write_factors(text: SpecText, guesses: list[Guess]) -> None:
    """A table for each factor that is more than a column as it stands. The reason goes on its first line."""
    for guess in guesses:
        keys = _table_keys(guess)
        if guess.use and keys:
            text.table("factors", guess.name)
            for place, (key, value) in enumerate(keys.items()):
                text.guess(key, value, guess.why if place == 0 else "")


def write_frequency(text: SpecText, guesses: list[Guess]) -> None:
    automatic = _used_as(AUTOMATIC, guesses)
    text.table("frequency")
    text.guess("automatic", automatic, "every column that could be rated on; one with no signal drops out")
    text.conclude("Factors", ", ".join(guess.described for guess in guesses if guess.use == AUTOMATIC) or "none")
    if sum(guess.use == AUTOMATIC and "location" not in guess.keys for guess in guesses) > 1:
        text.guess("interactions", _MOST_PAIRS, "the most pairs of them to add")
    if controls := _used_as("control", guesses):
        text.guess("control", controls, "sex is fitted but never rated")
        text.conclude("Not rated", f"{', '.join(controls)}, as sex is only a control")
    for why in dict.fromkeys(guess.why for guess in guesses if not guess.use):
        names = ", ".join(guess.column.name for guess in guesses if not guess.use and guess.why == why)
        text.comment(f"Left out: {names}, as {why}.")
        text.conclude("Left out", f"{names}, as {why}")


def write_severity(text: SpecText, guesses: list[Guess], portfolio: Portfolio, peril: Peril) -> None:
    text.table(*(("perils", peril.name) if peril.name else ()), "severity")
    claim_count = portfolio.claim_count(peril)
    if claim_count >= _ENOUGH_FOR_SEVERITY:
        text.guess("automatic", _used_as(AUTOMATIC, guesses))
    else:
        text.guess("factors", [], f"{claim_count:,.0f} claims are few to rate amounts on")
    if peril.sum_insured:
        text.guess("proportional_to", peril.sum_insured.name, "the mean claim grows in step with it")
        text.conclude(peril.name or "Severity", f"in proportion to {peril.sum_insured.name}")


def suggest_scale_and_loadings(text: SpecText, guesses: list[Guess]) -> None:
    text.table("bonus_malus", off=True)
    for guess in guesses:
        if guess.use and named(guess.column, "level"):
            text.comment(f"With a scale, take {guess.name} out of the models, or its level would be charged twice.")
    text.set("scale", "croatia", "built in, or a scale file", off=True)
    text.set(
        "lapse_rate", 0.1, "the share who leave each year; name any levels in policies.bonus_malus_level", off=True
    )
    text.set("open_book", True, "allow for lapses and newcomers", off=True)
    text.table("loadings", off=True)
    text.set("expense_ratio", 0.2, "also safety, prevention, fixed_expense and minimum_premium", off=True)


def _table_keys(guess: Guess) -> dict[str, object]:
    """A factor that goes by another name than its column's must name the column, as `age_from` does for an age."""
    if guess.name == guess.column.name or guess.is_age:
        return guess.keys
    return {"column": guess.column.name, **guess.keys}


def _used_as(use: str, guesses: list[Guess]) -> list[str]:
    return [guess.name for guess in guesses if guess.use == use]
