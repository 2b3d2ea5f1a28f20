"""`init`."""

import textwrap
from argparse import Namespace

from ..draft.draft import draft_spec
from ..errors import TarifaError
from .options import file_options
from .output import print_text, warn

_LINE_WIDTH = 110


def _in_columns(conclusions: list[tuple[str, str]]) -> str:
    """Those of one heading stand together."""
    headings = list(dict.fromkeys(heading for heading, _ in conclusions))
    width = max(map(len, headings), default=0) + 2
    return "\n".join(
        textwrap.fill(words, _LINE_WIDTH, initial_indent=heading.ljust(width), subsequent_indent=" " * width)
        for heading, words in sorted(conclusions, key=lambda conclusion: headings.index(conclusion[0]))
    )


def init(arguments: Namespace) -> None:
    target = arguments.to
    if target.exists():
        raise TarifaError(f"{target} already exists. Move it, or name another file with --to.")
    policy_options = file_options(arguments)
    claim_options = file_options(arguments, arguments.claims_sheet)
    draft = draft_spec(arguments.policies, arguments.claims, policy_options, claim_options, target.absolute().parent)
    target.write_bytes(str(draft.text).encode())
    for warning in draft.warnings:
        warn(warning)
    for change in draft.text.changes:
        warn(f"Before it can run, settle {target}, line {draft.text.line_of(change)}: {change}")
    print_text(_in_columns(draft.text.conclusions))
    print_text(f'Wrote {target}. Check each line marked "guess", then:\n  tarifa run {target} --year {draft.year}')
