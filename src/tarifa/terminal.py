"""Users' text on a terminal stays text."""

import re

# Control characters but for the tab and the line's end, and the marks that turn the direction of writing.
_ACTED_ON = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def inert(text: str) -> str:
    """With every character that a terminal would act on spelt out."""
    return _ACTED_ON.sub(lambda found: ascii(found[0])[1:-1], text)
