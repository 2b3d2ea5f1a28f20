"""`init`."""

from argparse import Namespace

from ..draft.draft import draft_spec
from ..errors import TarifaError
from .options import file_options
from .output import warn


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
        warn(f"Before it can run: {change}")
    print(f'Wrote {target}. Check each line marked "guess", then:\n  tarifa run {target} --year {draft.year}')
