"""The draft's tables `[perils.<name>]`."""

from .experience_section import write_large_loss
from .expressions import Derived, is_one_of
from .factors import Guess
from .model_sections import write_severity
from .perils import Peril
from .portfolio import Portfolio
from .source_sections import row_claim_keys
from .text import SpecText


def write_peril(text: SpecText, portfolio: Portfolio, peril: Peril, guesses: list[Guess], derived: Derived) -> None:
    text.table("perils", peril.name)
    for key, column in (row_claim_keys(text, peril.in_row, derived, peril.name) if peril.in_row else {}).items():
        text.guess(key, column)
    if peril.kind_column:
        text.guess("only", {peril.kind_column.name: list(peril.kinds)})
        text.conclude(peril.name, f"claims whose {peril.kind_column.name} is {' or '.join(peril.kinds)}")
    if peril.cover_column:
        condition = is_one_of(peril.cover_column, peril.bought_at)
        text.guess("covered", condition, "the other rows have none of its claims")
        text.conclude(peril.name, f"bought where {condition}")
    else:
        text.set("covered", "cover = 'full'", "if only some rows buy it", off=True)
        text.conclude(peril.name, "bought by every row")
    write_large_loss(text, portfolio, peril)
    if portfolio.has_amounts:
        write_severity(text, guesses, portfolio, peril)
