"""A folder of versions."""

import datetime as dt
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from ..durable import replacing
from ..errors import CheckFailedError, TarifaError, listing, suggestion
from .approvals import LOG, Approval, append_approval, read_approvals
from .version import FORMAT, NAME, Version, as_date, refuse_newer

_MARKER = "store.json"


class Store:
    """The store at `path`, else at `$TARIFA_STORE`, else `./tariffs`. Reading it writes nothing."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.path = Path(path or os.environ.get("TARIFA_STORE") or "tariffs").absolute()
        if (marker := self.path / _MARKER).exists():
            try:
                found = json.loads(marker.read_bytes())["format"]
            except (ValueError, KeyError, TypeError):
                raise TarifaError(f"{marker} is damaged. Restore it from a backup.") from None
            refuse_newer(found, f"The store {self.path}")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Held briefly by whatever writes. The system frees it when a process dies."""
        from filelock import FileLock

        self.path.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path / ".lock"):
            if not (self.path / _MARKER).exists():
                with replacing(self.path / _MARKER) as draft:
                    draft.write_bytes(json.dumps({"format": FORMAT}).encode() + b"\n")
            yield

    def version_names(self) -> list[str]:
        return sorted(path.name for path in self.path.glob("*") if NAME.fullmatch(path.name) and path.is_dir())

    def readable_versions(self) -> list[Version]:
        """In the order stored. One with a damaged manifest is left to `audit`, and must not stop the rest."""
        found = []
        for name in self.version_names():
            try:
                version = Version(self.path / name)
                found.append((version.manifest["sequence"], name, version))
            except CheckFailedError:
                continue
        return [version for _, _, version in sorted(found)]

    def version(self, name: str | None = None) -> Version:
        """The version of this name; by default the one stored last."""
        if not (names := self.version_names()):
            raise TarifaError(f"The store {self.path} holds no versions. Make one with tarifa run, or give --store.")
        if name is None:
            readable = self.readable_versions()
            return (
                readable[-1]
                if len(readable) == len(names)
                else Version(self.path / min(set(names) - {v.name for v in readable}))
            )
        if name not in names:
            raise TarifaError(f"The store {self.path} has no version {name!r}. {suggestion(name, names)}")
        return Version(self.path / name)

    def versions(self) -> pl.DataFrame:
        """`version`, `status`, `created`, `digest`, `effective` and `approved_by`, in the order stored."""
        approved, readable = (
            {entry["version"]: entry["by"] for entry in read_approvals(self.path)},
            self.readable_versions(),
        )
        rows: list[tuple[object, ...]] = [
            (
                own.name,
                "approved" if own.name in approved else "draft",
                own.manifest["created"],
                own.digest,
                str(own.effective),
                approved.get(own.name),
            )
            for own in readable
        ]
        rows += [
            (name, "damaged", *[None] * 4)
            for name in sorted(set(self.version_names()) - {own.name for own in readable})
        ]
        columns = ("version", "status", "created", "digest", "effective", "approved_by")
        return pl.DataFrame(rows, dict.fromkeys(columns, pl.String), orient="row")

    def approval_of(self, version: Version) -> Approval | None:
        entry = next((entry for entry in read_approvals(self.path) if entry["version"] == version.name), None)
        if entry and entry["manifest_sha256"] != version.manifest_hash:
            raise CheckFailedError(
                f"{version.name}/manifest.json is not the one that {LOG} says was approved. Restore it."
            )
        return entry

    def approved_versions(self, product: str, year: int | None = None) -> list[Version]:
        """In the order approved."""
        found = []
        for entry in read_approvals(self.path):
            named = NAME.fullmatch(entry["version"])
            if named and named["product"] == product and year in (None, int(named["year"])):
                found.append(version := Version(self.path / entry["version"]))
                if not version.folder.is_dir():
                    raise CheckFailedError(
                        f"{version.name} is approved, but its folder is gone. Restore it from a backup."
                    )
                self.approval_of(version)
        return found

    def in_force(self, date: dt.date | str | None = None, name: str | None = None) -> Version:
        """The approved version with the latest effective date up to `date` (today); of two, the last approved."""
        date, products = (
            as_date(date or dt.date.today()),
            sorted({each.rsplit("-", 1)[0] for each in self.version_names()}),
        )
        if not products:
            self.version()
        if name is None and len(products) > 1:
            raise TarifaError(f"The store holds several products: {listing(products)}. Choose one with --name.")
        if name is not None and name not in products:
            raise TarifaError(f"The store has no product {name!r}. {suggestion(name, products)}")
        begun = [version for version in self.approved_versions(name or products[0]) if version.effective <= date]
        if not begun:
            raise TarifaError(
                f"No approved version of {name or products[0]} is in force on {date}. Approve one with tarifa approve, "
                "or name a draft with --version."
            )
        return max(reversed(begun), key=lambda version: version.effective)

    def approve(self, version: str, by: str, note: str = "") -> dict[str, str]:
        """Record the sign-off, and return the log's entry. A version that is already approved keeps its first."""
        from .catalogue import rebuild_catalogue

        chosen = self.version(version)
        if not by.strip():
            raise TarifaError("An approval needs the name of who gives it, in --by.")
        if faults := chosen.faults():
            raise CheckFailedError(f"{version} is damaged, and cannot be approved. {' '.join(faults)}")
        with self.locked():
            entry = self.approval_of(chosen) or append_approval(self.path, chosen, by.strip(), note)
            rebuild_catalogue(self)
        return entry
