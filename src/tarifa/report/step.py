"""The step `report`: the version's page, written to the store."""

from dataclasses import dataclass
from pathlib import Path

from ..durable import replacing
from ..steps.setting import RunSetting
from ..steps.step import Result, step
from ..steps.tariff_version import TariffVersion
from .page import pricing_report


@dataclass(frozen=True)
class Report(Result):
    path: Path


@step("Writing the report")
def report(setting: RunSetting, tariff_version: TariffVersion) -> Report:
    version = tariff_version.version
    path = setting.store.path / "reports" / f"{version.name}.html"
    path.parent.mkdir(exist_ok=True)
    with replacing(path, setting.scratch) as draft:
        size = draft.write_bytes(pricing_report(version, setting.store.last_entry_of(version)).encode())
    return Report(path, headline={"file": str(path), "bytes": size})
