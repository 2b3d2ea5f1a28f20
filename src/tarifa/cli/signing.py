"""`approve` and `withdraw`."""

from argparse import Namespace
from contextlib import suppress

from ..errors import CheckFailedError, listing
from ..store.approvals import Approval, is_withdrawal, last_entries, signed_by
from ..store.store import Store
from ..store.version import NAME
from .output import print_text, warn


def warn_if_withdrawn(store: Store, name: str) -> None:
    """A version that is named can be used whatever the state of the log."""
    with suppress(CheckFailedError):
        if (entry := last_entries(store.path).get(name)) and is_withdrawal(entry):
            warn(f"{name} is not in force. {signed_by(entry)} at {entry['at']}.")


def _print_hash(entry: Approval) -> None:
    print_text(f"Keep this entry's hash outside the store: {entry['hash']}")


def _name_in(entry: Approval) -> str:
    return " ".join(entry["by"].split())


def approve(arguments: Namespace) -> None:
    store = Store(arguments.store)
    version = store.version(arguments.version)
    already = "was already approved" if store.approval_of(version) else "is approved"
    entry = store.approve(version.name, arguments.by, arguments.note)
    in_force = store.in_force(version.effective, version.manifest["name"])
    if in_force.name == version.name:
        print_text(f"{version.name} {already} by {_name_in(entry)}, in force from {version.effective}.")
    else:
        print_text(f"{version.name} {already} by {_name_in(entry)}, but {in_force.name} has taken its place.")
        warn(f"Quotes still use {in_force.name}. To undo its approval: tarifa withdraw {in_force.name} --by NAME")
    _print_hash(entry)


def _print_what_stands(store: Store, name: str) -> None:
    parts = NAME.fullmatch(name)
    assert parts
    with suppress(CheckFailedError):  # another version may be damaged too
        if standing := store.approved_versions(parts["product"], int(parts["year"])):
            print_text(f"{standing[-1].name} is in force from {standing[-1].effective}.")
        else:
            print_text(f"No version for {parts['year']} is approved now, so any earlier year's stays in force.")


def withdraw(arguments: Namespace) -> None:
    store = Store(arguments.store)
    name = arguments.version
    before = last_entries(store.path).get(name)
    entry = store.withdraw(name, arguments.by, arguments.note)
    print_text(f"{name} {'was already' if entry == before else 'is'} withdrawn by {_name_in(entry)}.")
    _print_what_stands(store, name)
    _print_hash(entry)
    if built_on_it := [version.name for version in store.readable_versions() if version.manifest["previous"] == name]:
        warn(f"{listing(built_on_it)} took {name} for last year's tariff. Where the spec caps change, run it again.")
