"""`init`."""

from argparse import Namespace

from ..draft.draft import draft_spec
from ..errors import TarifaError
from .options import file_options
from .output import warn


def init(arguments: Namespace) -> None:
    if (target := arguments.to).exists():
        raise TarifaError(f"{target} already exists. Move it, or name another file with --to.")
    options = file_options(arguments), file_options(arguments, arguments.claims_sheet)
    draft = draft_spec(arguments.policies, arguments.claims, *options, target.absolute().parent)
    target.write_bytes(str(draft.text).encode())
    for warning in draft.warnings:
        warn(warning)
    for change in draft.text.changes:
        warn(f"Before it can run: {change}")
    print(f'Wrote {target}. Check each line marked "guess", then:\n  tarifa run {target} --year {draft.year}')
