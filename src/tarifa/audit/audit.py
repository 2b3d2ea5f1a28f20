"""The audit: is this version as it was stored, and does it follow from its own inputs?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import starmap

import numpy as np
import polars as pl

from ..agreeing import OTHER_SOFTWARE, SAME_SOFTWARE, table_fault
from ..errors import CheckFailedError, TarifaError
from ..models.model import Model
from ..rows.options import RunOptions
from ..software import software
from ..steps.corrections import CORRECTIONS, Correction, Stored
from ..steps.diagnostics import diagnostics
from ..steps.given import refuse_nonsense
from ..steps.results import Results
from ..steps.step import tables_of
from ..steps.whole_tariff import final_rows, final_tariff
from ..store.approvals import signed_by
from ..store.store import Store
from ..store.version import Version
from ..tables import of_peril
from ..tariff.rating import Rating
from .agreement import price_change, ratings_agree
from .replay import refuse_damaged, replay, stored_tables
from .second_opinion import penalised_gap, second_opinion

_PROSE = ("warnings",)  # wording may change between releases


@dataclass(frozen=True)
class Verdict:
    check: str
    passed: bool
    detail: str


def _one_line(error: Exception) -> str:
    return " ".join(str(error).splitlines())


def _files_verdict(version: Version, options: RunOptions) -> Verdict:
    try:
        refuse_damaged(version, options)
    except CheckFailedError as error:
        return Verdict("files", False, _one_line(error))
    outside = version.manifest["snapshot"] or {"files": []}
    count = len(version.manifest["files"]) + 1 + len(outside["files"])
    return Verdict("files", True, f"All {count} files match their hashes.")


def _approval_verdict(store: Store, version: Version) -> Verdict:
    try:
        entry = store.last_entry_of(version)
    except CheckFailedError as error:
        return Verdict("approval", False, _one_line(error))
    signed = f"{signed_by(entry)} at {entry['at']}, entry {entry['hash']}" if entry else "A draft"
    return Verdict("approval", True, f"{signed}. The chain of approvals is whole.")


def _other_software(version: Version) -> list[str]:
    now = software()
    then = version.manifest["software"]
    return [f"{name} {number} (now {now.get(name)})" for name, number in then.items() if number != now.get(name)]


def _corrections_since(version: Version, stored: Stored) -> list[Correction]:
    """Those that the version was made without, and that bear on it."""
    made_with = version.manifest.get("corrections", [])
    return [correction for correction in CORRECTIONS if correction.name not in made_with and correction.touches(stored)]


def _named(corrections: list[Correction]) -> str:
    return f"the correction{'s' if len(corrections) > 1 else ''} {' and '.join(map(str, corrections))}"


def _refusal_verdict(version: Version, stored: Stored, error: TarifaError) -> Verdict:
    corrections = [correction for correction in _corrections_since(version, stored) if correction.sets_prices]
    if not corrections:
        return Verdict("tables", False, _one_line(error))
    detail = (
        f"Since {_named(corrections)}, this spec is refused: {_one_line(error)} The version still quotes as stored."
    )
    return Verdict("corrections", False, detail)


def _table_faults(stored: Stored, tolerance: float, excused: list[Correction]) -> dict[str, str]:
    """The first difference in each table, outside the rows that the corrections `excused` may change."""
    faults = {}
    for name, table in stored.tables.items():
        derived = stored.derived.get(name)
        changed_rows = [correction.diagnostics[name] for correction in excused if name in correction.diagnostics]
        if changed_rows and derived is not None:
            table = table.remove(pl.any_horizontal(changed_rows))
            derived = derived.remove(pl.any_horizontal(changed_rows))
        if fault := table_fault(table, derived, tolerance):
            faults[name] = f"tables/{name}.parquet {fault}."
    return faults


def _diagnostic_causes(stored: Stored, corrections: list[Correction], tolerance: float) -> list[Correction]:
    """The corrections in whose own rows there is a difference."""

    def differs(name: str, rows: pl.Expr) -> bool:
        if name not in stored.tables or name not in stored.derived:
            return False
        return table_fault(stored.tables[name].filter(rows), stored.derived[name].filter(rows), tolerance) is not None

    return [correction for correction in corrections if any(starmap(differs, correction.diagnostics.items()))]


def _no_price_changes(corrections: list[Correction], differing: list[str]) -> Verdict:
    return Verdict("corrections", True, f"No premium changes by {_named(corrections)}; only {', '.join(differing)}.")


def _tables_verdicts(stored: Stored, corrections: list[Correction], tolerance: float) -> Iterator[Verdict]:
    differing = _table_faults(stored, tolerance, [])
    excused = _diagnostic_causes(stored, corrections, tolerance) if differing else []
    faults = _table_faults(stored, tolerance, excused) if excused else differing
    if corrected := sorted(differing.keys() - faults.keys()):
        yield _no_price_changes(excused, corrected)
    agreed = f"All {len(stored.tables)} tables were derived again from the snapshot, and agree"
    yield Verdict("tables", not faults, " ".join(faults.values()) or f"{agreed}{' but for that' if corrected else ''}.")


def _is_labelled_rightly(version: Version) -> bool:
    manifest_has = (version.digest, version.manifest["version"], version.effective)
    return manifest_has == (version.rating.digest, version.name, version.rating.effective)


def _rating_verdict(version: Version, derived: Rating, tolerance: float) -> Verdict:
    if not _is_labelled_rightly(version):
        detail = "manifest.json does not give the digest or date of rating.json, or the folder's name."
        return Verdict("rating", False, detail)
    if not ratings_agree(version.rating, derived, tolerance):
        return Verdict("rating", False, "rating.json, which quotes use, is not the tariff that is derived.")
    how = "has the same digest" if derived.digest == version.digest else f"agrees with rating.json within {tolerance:g}"
    return Verdict("rating", True, f"The tariff derived again {how}.")


def _corrected_verdicts(
    version: Version, stored: Stored, results: Results, corrections: list[Correction], tolerance: float
) -> Iterator[Verdict]:
    """Where corrections may have changed any table, the premiums decide."""
    derived = final_tariff(results).rating
    change = price_change(version.rating, derived, final_rows(results))
    if abs(change.largest) > OTHER_SOFTWARE:
        advice = "The version still quotes as stored; run its spec again for the corrected tariff."
        of_prices = [correction for correction in corrections if correction.sets_prices]
        yield Verdict("corrections", False, f"By {_named(of_prices)}, {change}. {advice}")
        return
    differing = _table_faults(stored, tolerance, [])
    causes = [correction for correction in corrections if correction.sets_prices] + _diagnostic_causes(
        stored, corrections, tolerance
    )
    yield _no_price_changes(list(dict.fromkeys(causes)), list(differing) or ["rating.json"])
    shown = version.rating.tables()
    faults = [name for name in shown if table_fault(stored.tables[name], shown[name], tolerance)]
    yield Verdict("tables", not faults, f"tariff and premium {'are not' if faults else 'are'} those of rating.json.")
    agrees = _is_labelled_rightly(version) and ratings_agree(
        version.rating, derived, tolerance, ("factors", "premium", "placeholders")
    )
    yield Verdict(
        "rating", agrees, f"rating.json {'gives' if agrees else 'does not give'} the premiums that are derived."
    )


def _model_verdict(model: Model, peril: str | None, stored: Stored) -> Verdict:
    coefficients = of_peril(stored.tables["coefficients"], peril).filter(model=model.name)
    gap, method = second_opinion(model, coefficients)
    detail = f"statsmodels, by {method}, puts the stored estimates {gap:.1e} from its own"
    if (penalised := penalised_gap(model, coefficients)) is not None:
        detail += f", and {penalised:.1e} from the penalised score equations"
        gap = float(np.max([gap, penalised]))
    return Verdict(
        f"{peril or ''} {model.name} model".strip(), gap <= OTHER_SOFTWARE, f"{detail} (limit {OTHER_SOFTWARE:g})."
    )


def _derived_verdicts(version: Version, results: Results, tolerance: float) -> Iterator[Verdict]:
    snapshots = [(then, results.setting.read(table)) for table, then in stored_tables(version).items()]
    stored = Stored(
        version.spec, results.setting.scale, version.rating, version.tables(but=_PROSE), snapshots, derived={}
    )
    try:
        refuse_nonsense(version.spec, results.setting.scale)
        priced = final_tariff(results).passed()
        tested = results.of(diagnostics).passed()
    except TarifaError as error:
        yield _refusal_verdict(version, replace(stored, refusal=str(error)), error)
        return
    stored = replace(stored, derived=tables_of(priced, tested))
    corrections = _corrections_since(version, stored)
    of_prices = [correction for correction in corrections if correction.sets_prices]
    verdicts = [*_tables_verdicts(stored, corrections, tolerance), _rating_verdict(version, priced.rating, tolerance)]
    if of_prices and not all(verdict.passed for verdict in verdicts):
        yield from _corrected_verdicts(version, stored, results, corrections, tolerance)
        return
    yield from verdicts
    for peril_results in results.each_peril:
        for model in peril_results.of(diagnostics).models.values():
            yield _model_verdict(model, peril_results.setting.peril, stored)


def audit(store: Store, name: str, options: RunOptions) -> Iterator[Verdict]:
    """Each check as it is made. It stops at one that makes the rest meaningless."""
    version = store.version(name)
    verdict = _files_verdict(version, options)
    if verdict.passed:
        yield verdict
        verdict = _approval_verdict(store, version)
    yield verdict
    if not verdict.passed:
        return
    other = _other_software(version)
    tolerance = OTHER_SOFTWARE if other else SAME_SOFTWARE
    made = f"Made with other software: {', '.join(other)}" if other else "The same software as made it"
    yield Verdict("software", True, f"{made}. Numbers are compared within {tolerance:g}.")
    with replay(version, options) as results:
        yield from _derived_verdicts(version, results, tolerance)
