"""`approve` and `withdraw`."""

from argparse import Namespace
from contextlib import suppress

from ..errors import CheckFailedError, listing
from ..store.approvals import Approval, is_withdrawal, last_entries, signed_by, signer
from ..store.store import Store
from ..store.version import NAME, Version
from .output import print_text, warn


def warn_if_withdrawn(store: Store, name: str) -> None:
    """A version that is named can be used whatever the state of the log."""
    try:
        entry = last_entries(store.path).get(name)
    except CheckFailedError as error:
        warn(f"It is not known whether {name} is approved or withdrawn. {error}")
        return
    if entry and is_withdrawal(entry):
        warn(f"{name} is not in force. {signed_by(entry)} at {entry['at']}.")


def warn_if_replaced(store: Store, name: str) -> None:
    with suppress(CheckFailedError):
        if later := store.versions().filter(version=name)["replaced_by"][0]:
            warn(f"{name} is not in force: {later} was approved after it.")


def _last_approved(store: Store, product: str, year: int) -> str | None:
    with suppress(CheckFailedError):  # that version may be damaged
        return next((version.name for version in reversed(store.approved_versions(product, year))), None)
    return None


def _warn_if_built_on_another(store: Store, version: Version) -> None:
    manifest = version.manifest
    last_years = _last_approved(store, manifest["name"], manifest["year"] - 1)
    if manifest["previous"] and manifest["previous"] != last_years:
        warn(
            f"{version.name} took {manifest['previous']} for last year's tariff, but that is now "
            f"{last_years or 'none'}. Its changes, and any cap on them, are against the wrong one. Run its spec again."
        )


def _print_hash(entry: Approval) -> None:
    print_text(f"Keep this entry's hash outside the store: {entry['hash']}")


def approve(arguments: Namespace) -> None:
    store = Store(arguments.store)
    version = store.version(arguments.version)
    already = "was already approved" if store.approval_of(version) else "is approved"
    before = _last_approved(store, version.manifest["name"], version.manifest["year"])
    entry = store.approve(version.name, arguments.by, arguments.note)
    in_force = store.in_force(version.effective, version.manifest["name"])
    if in_force.name == version.name:
        print_text(f"{version.name} {already} by {signer(entry)}, in force from {version.effective}.")
        if before not in (None, version.name):
            print_text(f"It takes the place of {before}.")
    else:
        print_text(f"{version.name} {already} by {signer(entry)}, but {in_force.name} has taken its place.")
        warn(f"Quotes still use {in_force.name}. To undo its approval: tarifa withdraw {in_force.name} --by NAME")
    _print_hash(entry)
    _warn_if_built_on_another(store, version)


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
    print_text(f"{name} {'was already' if entry == before else 'is'} withdrawn by {signer(entry)}.")
    _print_what_stands(store, name)
    _print_hash(entry)
    if built_on_it := [version.name for version in store.readable_versions() if version.manifest["previous"] == name]:
        warn(f"{listing(built_on_it)} took {name} for last year's tariff. Run it again, for the changes and any cap.")
