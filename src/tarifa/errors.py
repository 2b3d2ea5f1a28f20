"""The errors a user can act on. Each carries the exit status of the command line."""

import difflib
from collections.abc import Iterable


class TarifaError(Exception):
    """The call, the spec or a file is wrong. The message says where, and what to do next."""

    exit_status = 2


class CheckFailedError(TarifaError):
    """A blocking check or an audit failed."""

    exit_status = 1


def listing(names: Iterable[object], most: int = 8) -> str:
    """The first few names, quoted, for a message."""
    shown = [repr(str(name)) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them where none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Choose from {listing(by_folded.values(), 30)}." if by_folded else "There are none to choose from."
