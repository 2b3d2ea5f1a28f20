"""From files to tariff cells."""

import polars as pl

from tarifa.report import tariff_charts
from tarifa.rows.columns import shaping_of, table_request
from tarifa.rows.keeping import data_version, plan_version
from tarifa.rows.plan import Inputs
from tarifa.rows.views import first_rows
from tarifa.spec.values import column_key
from tarifa.steps import automatic_factors as automatic_step
from tarifa.steps import exposure as exposure_step
from tarifa.steps import reading
from tarifa.steps import tariff_cells as cells_step
from tarifa.steps.automatic_factors import AutomaticFactors
from tarifa.steps.development import Development
from tarifa.steps.exposure import Exposure
from tarifa.steps.reading import Snapshot
from tarifa.steps.setting import Setting
from tarifa.steps.trends import Trends

from .metadata import PREVIEW_ROWS
from .shown import Shown, asset

_RECONCILIATION = {
    "source": "The table: policies or claims.",
    "outcome": "What became of these rows. Those that are used reach the models.",
    "rows": "How many rows read have this outcome.",
    "amount": "Their claim amounts, as read.",
}
_AUTOMATIC = {
    "model": "Frequency, severity or pure premium.",
    "factor": "An automatic factor, or a pair that was added.",
    "kind": "Ordered, located, shrunk or pair.",
    "outcome": "Whether it is kept, or has no signal.",
    "levels": "How many the model tells apart, after bands are joined.",
    "strength": "Of its penalty, by restricted likelihood.",
    "evidence": "What it adds to the log of the restricted likelihood.",
}
_CELLS = {
    "exposure": "Years of cover earned in the window.",
    "modelled_exposure": "Exposure after count development and frequency trend.",
    "claims": "The number of claims.",
    "cost": "Their amounts, developed and trended.",
    "capped_cost": "The cost with each claim held to large_loss.",
}


def _snapshot(setting: Setting, table: str, snapshot: Snapshot) -> Shown:
    rows = first_rows(snapshot.staged, setting.snapshot_root, PREVIEW_ROWS)
    lookups = Inputs({}, setting.snapshot_root, snapshot.lookups).loaded_lookups(setting.spec)
    wanted = table_request(setting.spec, shaping_of(setting.spec, table, lookups)).wanted
    columns = {"file": "The file that the row was read from.", "line": "Its line there."}
    for name, key in zip(rows.columns[len(columns) :], snapshot.staged.columns, strict=True):
        uses = dict.fromkeys(column.asked_by for column in wanted if column_key(column.name) == key)
        columns[name] = f"As written in the file. Read for {' and '.join(uses) or 'the comparison with last year'}."
    sources = snapshot.tables["sources"]
    chart = tariff_charts.amounts(sources["file", "rows"], "Rows read")
    return Shown(
        snapshot,
        rows,
        columns,
        chart,
        int(sources.filter(source=table)["rows"].sum()),
        data_version(snapshot.staged, snapshot.lookups),
    )


@asset("duckdb")
def policies(setting: Setting) -> Shown:
    """The policy files, read as text. The columns that the spec uses become the version's snapshot."""
    return _snapshot(setting, "policies", reading.policies(setting))


@asset("duckdb")
def claims(setting: Setting) -> Shown:
    """The claim files, read as text. The columns that the spec uses become the version's snapshot."""
    return _snapshot(setting, "claims", reading.claims(setting))


@asset("duckdb")
def exposure(setting: Setting, policies: Snapshot, claims: Snapshot | None) -> Shown:
    """Exposure earned by calendar year, and each claim matched to its cover. Every row read gets one outcome."""
    result = exposure_step.exposure(setting, policies, claims)
    table = result.tables["reconciliation"]
    outcomes = table.select(pl.format("{}: {}", "source", "outcome"), "rows")
    chart = tariff_charts.amounts(outcomes, "What became of each row")
    return Shown(result, table, _RECONCILIATION, chart, data_version=plan_version(result.plan))


@asset("python")
def automatic_factors(
    setting: Setting, exposure: Exposure, development: Development | None, trends: Trends | None
) -> Shown:
    """The bands, strengths and pairs that the book chooses for its automatic factors, and those that have no signal."""
    result = automatic_step.automatic_factors(setting, exposure, development, trends)
    table = result.tables["automatic"]
    kept = table.filter(outcome="kept").sort("evidence", descending=True)
    bars = kept.select(pl.format("{}: {}", "model", "factor"), "evidence")
    return Shown(result, table, _AUTOMATIC, tariff_charts.amounts(bars, "Evidence") if len(bars) else None)


@asset("duckdb")
def tariff_cells(
    setting: Setting,
    exposure: Exposure,
    development: Development | None,
    trends: Trends | None,
    automatic_factors: AutomaticFactors | None,
) -> Shown:
    """Exposure, claims and cost for each combination of levels, after development, trend and the large-loss cap."""
    result = cells_step.tariff_cells(setting, exposure, development, trends, automatic_factors)
    cells = result.tables["cells"]
    levels = {name: f"The cell's level of {name}." for name in cells.columns if name not in _CELLS}
    return Shown(result, cells, levels | _CELLS, tariff_charts.experience(result.tables["experience"]))
