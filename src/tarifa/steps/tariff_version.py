"""The step `tariff_version`: the tariff stored for good, with all that led to it."""

from dataclasses import asdict, dataclass
from typing import Any

from ..hashing import hash_bytes, hash_data
from ..rows.plan import Inputs
from ..software import software
from ..store.version import Version
from ..store.writer import store_version, write_contents
from .corrections import CORRECTIONS
from .diagnostics import Diagnostics
from .exposure import Exposure
from .setting import RunSetting
from .step import Headline, Result, step, tables_of
from .tariff import Tariff
from .whole_tariff import WholeTariff


@dataclass(frozen=True)
class TariffVersion(Result):
    """A run that changes nothing finds its version already there, and it is then not `new`."""

    version: Version
    is_new: bool


def _fingerprint(setting: RunSetting, inputs: Inputs) -> str:
    """Of all that a run depends on. Last year's tariff counts only where a cap lets it set prices."""
    is_capped = setting.spec.change.max_relativity_change is not None
    sources = {
        table: [(reading.file, reading.sha256) for reading in staged.readings]
        for table, staged in inputs.everything.items()
    }
    return hash_data(
        {
            "files": {name: hash_bytes(content) for name, content in setting.files.items()},
            "year": setting.window.tariff_year,
            "sources": sources,
            "software": software(),
            "corrections": [correction.name for correction in CORRECTIONS],
            "previous": setting.previous.digest if setting.previous and is_capped else None,
        }
    )


def _files(setting: RunSetting, tariff: Tariff) -> dict[str, bytes]:
    ratings = {
        "rating.json": tariff.rating,
        "previous.json": setting.previous,
        "previous_level.json": setting.previous_level,
    }
    return setting.files | {name: rating.to_json().encode() for name, rating in ratings.items() if rating}


def _manifest(setting: RunSetting, inputs: Inputs, tariff: Tariff) -> dict[str, Any]:
    """All of it that does not depend on the store."""
    rating = tariff.rating
    snapshot = {"folder": str(inputs.root.parent), "name": inputs.root.name, "files": setting.engine.snapshot_hashes}
    return {
        "name": rating.name,
        "year": rating.year,
        "effective": rating.effective,
        "window": [setting.window.first_day, setting.window.last_day],
        "digest": rating.digest,
        "fingerprint": _fingerprint(setting, inputs),
        "previous": setting.previous_name,
        "headline": tariff.headline,
        "software": software(),
        "corrections": [correction.name for correction in CORRECTIONS],
        "inputs": {table: asdict(staged) for table, staged in inputs.everything.items()},
        "snapshot": snapshot if setting.engine.keeps_snapshot_outside else None,
    }


@step("Storing the version")
def tariff_version(
    setting: RunSetting, exposure: Exposure, tariff: Tariff, whole_tariff: WholeTariff | None, diagnostics: Diagnostics
) -> TariffVersion:
    tariff = whole_tariff or tariff
    engine = setting.engine
    inputs = exposure.plan.inputs
    folder = setting.scratch / "version"
    engine.release()
    snapshot = None if engine.keeps_snapshot_outside else inputs.root
    hashes = write_contents(folder, tables_of(tariff, diagnostics), _files(setting, tariff), snapshot)
    manifest = _manifest(setting, inputs, tariff) | {"files": hashes}
    version, is_new = store_version(setting.store, folder, manifest, engine.keep_snapshot)
    headline: Headline = {
        "version": version.name,
        "digest": version.digest,
        "folder": str(version.folder),
        "stored_now": int(is_new),
    }
    return TariffVersion(version, is_new, headline=headline)
