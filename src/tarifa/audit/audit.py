"""The audit: is this version as it was stored, and does it follow from its own inputs?"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ..errors import CheckFailedError
from ..rows.options import RunOptions
from ..store.store import Store
from ..store.version import Version
from ..store.writer import software
from ..tariff.rating import Rating
from .replay import replay
from .second_opinion import second_opinion

SAME_SOFTWARE, OTHER_SOFTWARE = 1e-9, 1e-6
_PROSE = ("warnings",)  # wording may change between releases


@dataclass(frozen=True)
class Verdict:
    check: str
    passed: bool
    detail: str


def _table_fault(stored: pl.DataFrame, derived: pl.DataFrame | None, tolerance: float) -> str | None:
    if derived is None or not set(stored.columns) <= set(derived.columns) or len(stored) != len(derived):
        return "has other rows or columns than are derived"
    for name in stored.columns:
        was, now = stored[name], derived[name]
        same = was.cast(pl.String).eq_missing(now.cast(pl.String))
        if was.dtype.is_float() and now.dtype.is_float():
            same |= ((was - now).abs() <= tolerance * (was.abs() + 1)).fill_null(False)
        if not same.all():
            row = (~same).arg_true()[0]
            return f"has {was[row]!r} in row {row + 1} of {name!r}, where {now[row]!r} is derived"
    return None


def _agree(stored: object, derived: object, tolerance: float) -> bool:
    if isinstance(stored, dict) and isinstance(derived, dict):
        return stored.keys() == derived.keys() and all(_agree(stored[key], derived[key], tolerance) for key in stored)
    if isinstance(stored, list) and isinstance(derived, list):
        return len(stored) == len(derived) and all(
            _agree(a, b, tolerance) for a, b in zip(stored, derived, strict=True)
        )
    if isinstance(stored, float) and isinstance(derived, float):
        return math.isclose(stored, derived, rel_tol=tolerance)
    return stored == derived


def _rating_verdict(version: Version, derived: Rating, tolerance: float) -> Verdict:
    stored = version.rating
    if (
        stored.digest != version.digest
        or version.manifest["version"] != version.name
        or stored.effective != version.effective
    ):
        return Verdict(
            "rating", False, "manifest.json does not give the digest or date of rating.json, or the folder's name."
        )
    if not _agree(json.loads(stored.to_json()), json.loads(derived.to_json()), tolerance):
        return Verdict("rating", False, "rating.json, which quotes use, is not the tariff that is derived.")
    how = "has the same digest" if derived.digest == version.digest else f"agrees with rating.json within {tolerance:g}"
    return Verdict("rating", True, f"The tariff derived again {how}.")


def audit(store: Store, name: str, options: RunOptions) -> Iterator[Verdict]:
    """Each check as it is made. It stops at one that makes the rest meaningless."""
    version, check = store.version(name), "files"
    try:
        with replay(version, options) as derivation:
            count = len(version.manifest["files"]) + 1 + len((version.manifest["snapshot"] or {}).get("files", ()))
            yield Verdict(check, True, f"All {count} files match their hashes.")
            check = "approval"
            entry = store.approval_of(version)
            signed = f"Approved by {entry['by']} at {entry['at']}, entry {entry['hash']}" if entry else "A draft"
            yield Verdict(check, True, f"{signed}. The chain of approvals is whole.")
            then, now = version.manifest["software"], software()
            other = [f"{key} {then[key]} (now {now.get(key)})" for key in then if then[key] != now.get(key)]
            tolerance, check = OTHER_SOFTWARE if other else SAME_SOFTWARE, "tables"
            made = f"Made with other software: {', '.join(other)}" if other else "The same software as made it"
            yield Verdict("software", True, f"{made}. Numbers are compared within {tolerance:g}.")
            derivation.passed("tariff")
            derivation.passed("diagnostics")
            derived, stored = (
                derivation.tables(),
                {key: own for key, own in version.tables().items() if key not in _PROSE},
            )
            faults = {key: _table_fault(table, derived.get(key), tolerance) for key, table in stored.items()}
            told = " ".join(f"tables/{key}.parquet {fault}." for key, fault in faults.items() if fault)
            yield Verdict(
                check, not told, told or f"All {len(stored)} tables were derived again from the snapshot, and agree."
            )
            yield _rating_verdict(version, derivation.rating, tolerance)
            for model in derivation.final_models:
                gap, method = second_opinion(model, stored["coefficients"].filter(model=model.name))
                detail = (
                    f"statsmodels, by {method}, puts the stored estimates {gap:.1e} from its own (limit "
                    f"{OTHER_SOFTWARE:g})."
                )
                yield Verdict(f"{model.name} model", gap <= OTHER_SOFTWARE, detail)
    except CheckFailedError as error:
        yield Verdict(check, False, " ".join(str(error).splitlines()))
