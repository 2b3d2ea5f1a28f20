"""A folder of versions."""

import datetime as dt
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from ..durable import replacing
from ..errors import CheckFailedError, TarifaError, listing, suggestion
from .approvals import LOG, Approval, append_approval, append_withdrawal, is_withdrawal, last_entries
from .version import FORMAT, NAME, Version, as_date, refuse_newer

_MARKER = "store.json"
_LISTED = ("version", "status", "created", "digest", "effective", "approved_by", "replaced_by")


def _signature(by: object, note: object) -> tuple[str, str]:
    if not (isinstance(by, str) and by.strip() and isinstance(note, str)):
        raise TarifaError("An approval or a withdrawal needs the name of who gives it, in --by; any note is text.")
    return by.strip(), note


def _replacements(entries: dict[str, Approval]) -> dict[str, str]:
    """For each approved version that another of its product and year has followed, the one approved last."""
    year_of = {name: name.rsplit(".", 1)[0] for name, entry in entries.items() if not is_withdrawal(entry)}
    last = {year: name for name, year in year_of.items()}
    return {name: last[year] for name, year in year_of.items() if last[year] != name}


def _listed(version: Version, entry: Approval | None, replaced_by: str | None) -> dict[str, str | None]:
    status = "draft" if entry is None else "withdrawn" if is_withdrawal(entry) else "approved"
    return {
        "version": version.name,
        "status": status,
        "created": version.manifest["created"],
        "digest": version.digest,
        "effective": str(version.effective),
        "approved_by": entry["by"] if entry and status == "approved" else None,
        "replaced_by": replaced_by,
    }


class Store:
    """The store at `path`, else at `$TARIFA_STORE`, else `./tariffs`. Reading it writes nothing."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.path = Path(path or os.environ.get("TARIFA_STORE") or "tariffs").absolute()
        self._format()

    def _format(self) -> int | None:
        marker = self.path / _MARKER
        if not marker.exists():
            return None
        try:
            number: int = json.loads(marker.read_bytes())["format"]
        except (ValueError, KeyError, TypeError):
            raise TarifaError(f"{marker} is damaged. Restore it from a backup.") from None
        refuse_newer(number, f"The store {self.path}")
        return number

    def mark_format(self) -> None:
        """Make earlier releases refuse the store, before anything that they would misread goes into it."""
        if self._format() != FORMAT:
            with replacing(self.path / _MARKER) as draft:
                draft.write_bytes(json.dumps({"format": FORMAT}).encode() + b"\n")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Held briefly by whatever writes. The system frees it when a process dies."""
        from filelock import FileLock

        self.path.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path / ".lock"):
            if self._format() is None:
                self.mark_format()
            yield

    def version_names(self) -> list[str]:
        return sorted(path.name for path in self.path.glob("*") if NAME.fullmatch(path.name) and path.is_dir())

    def readable_versions(self) -> list[Version]:
        """In the order stored. One with a damaged manifest is left to `audit`, and must not stop the rest."""
        sequence = {}
        for name in self.version_names():
            version = Version(self.path / name)
            with suppress(CheckFailedError):
                sequence[version] = version.manifest["sequence"]
        return sorted(sequence, key=sequence.__getitem__)

    def _damaged(self, readable: list[Version]) -> list[str]:
        return sorted(set(self.version_names()) - {version.name for version in readable})

    def _refuse_empty(self) -> None:
        if not self.version_names():
            raise TarifaError(f"The store {self.path} holds no versions. Make one with tarifa run, or give --store.")

    def version(self, name: str | None = None) -> Version:
        """The version of this name; by default the one stored last."""
        self._refuse_empty()
        if name is None:
            readable = self.readable_versions()
            damaged = self._damaged(readable)  # one of these may be the last
            return Version(self.path / damaged[0]) if damaged else readable[-1]
        names = self.version_names()
        if name not in names:
            raise TarifaError(f"The store {self.path} has no version {name!r}. {suggestion(name, names)}")
        return Version(self.path / name)

    def versions(self) -> pl.DataFrame:
        """`version`, `status`, `created`, `digest`, `effective`, `approved_by` and `replaced_by`, oldest first."""
        entries = last_entries(self.path)
        readable = self.readable_versions()
        replaced = _replacements(entries)
        rows = [_listed(version, entries.get(version.name), replaced.get(version.name)) for version in readable]
        rows += [{"version": name, "status": "damaged"} for name in self._damaged(readable)]
        return pl.DataFrame(rows, dict.fromkeys(_LISTED, pl.String))

    def last_entry_of(self, version: Version) -> Approval | None:
        """Its approval or its withdrawal, whichever stands; none for a draft."""
        entry = last_entries(self.path).get(version.name)
        if entry and entry["manifest_sha256"] != version.manifest_hash:
            raise CheckFailedError(
                f"{version.name}/manifest.json is not the one that {LOG} says was approved. Restore it."
            )
        return entry

    def approval_of(self, version: Version) -> Approval | None:
        entry = self.last_entry_of(version)
        return None if entry is None or is_withdrawal(entry) else entry

    def _as_approved(self, name: str) -> Version:
        version = Version(self.path / name)
        if not version.folder.is_dir():
            raise CheckFailedError(f"{name} is approved, but its folder is gone. Restore it from a backup.")
        self.approval_of(version)
        return version

    def approved_versions(self, product: str, year: int | None = None) -> list[Version]:
        """In the order approved, without those withdrawn."""
        names = [NAME.fullmatch(name) for name, entry in last_entries(self.path).items() if not is_withdrawal(entry)]
        return [
            self._as_approved(name.string)
            for name in names
            if name and name["product"] == product and year in (None, int(name["year"]))
        ]

    def _product(self, name: str | None) -> str:
        """The product of this name, or the only one."""
        self._refuse_empty()
        products = sorted({version.rsplit("-", 1)[0] for version in self.version_names()})
        if name is None and len(products) > 1:
            raise TarifaError(f"The store holds several products: {listing(products)}. Choose one with --name.")
        if name is not None and name not in products:
            raise TarifaError(f"The store has no product {name!r}. {suggestion(name, products)}")
        return name or products[0]

    def in_force(self, date: dt.date | str | None = None, name: str | None = None) -> Version:
        """The approved version with the latest effective date up to `date` (today); of two, the last approved."""
        day = as_date(date or dt.date.today())
        product = self._product(name)
        begun = [version for version in self.approved_versions(product) if version.effective <= day]
        if not begun:
            raise TarifaError(
                f"No approved version of {product} is in force on {day}. Approve one with tarifa approve, "
                "or name a draft with --version."
            )
        return max(reversed(begun), key=lambda version: version.effective)

    def approve(self, version: str, by: str, note: str = "") -> dict[str, str]:
        """Record the sign-off, and return the log's entry. A version that is already approved keeps its first."""
        chosen = self.version(version)
        by, note = _signature(by, note)
        if faults := chosen.faults():
            raise CheckFailedError(f"{version} is damaged, and cannot be approved. {' '.join(faults)}")
        with self.locked():
            entry = self.approval_of(chosen) or append_approval(self.path, chosen, by, note)
            self.rebuild_catalogue()
        return entry

    def withdraw(self, version: str, by: str, note: str = "") -> dict[str, str]:
        """Undo an approval, and return the log's entry. The version can be approved again."""
        by, note = _signature(by, note)
        if version not in last_entries(self.path):
            raise TarifaError(f"{self.version(version).name} is a draft, and has no approval to withdraw.")
        with self.locked():
            entry = last_entries(self.path)[version]
            if not is_withdrawal(entry):
                self.mark_format()
                entry = append_withdrawal(self.path, entry, by, note)
            self.rebuild_catalogue()
        return entry

    def rebuild_catalogue(self) -> None:
        """The caller holds the lock."""
        from .catalogue import write_catalogue  # DuckDB is slow to load

        write_catalogue(self.path, self.readable_versions(), self.versions())
