"""The scale, the tariff, its stored version and the report."""

import polars as pl

from tarifa.report import model_charts, scale_charts, tariff_charts
from tarifa.report import step as report_step
from tarifa.report.drawing import Chart
from tarifa.report.model_section import main_curves
from tarifa.steps import bonus_malus as scale_step
from tarifa.steps import shared_scale as shared_step
from tarifa.steps import tariff as tariff_step
from tarifa.steps import tariff_version as version_step
from tarifa.steps import whole_tariff as whole_step
from tarifa.steps.bonus_malus import BonusMalus
from tarifa.steps.credibility import Credibility
from tarifa.steps.diagnostics import Diagnostics
from tarifa.steps.exposure import Exposure
from tarifa.steps.glms import Models
from tarifa.steps.setting import RunSetting, Setting
from tarifa.steps.shared_scale import SharedScale
from tarifa.steps.step import ByPeril, tables_of
from tarifa.steps.tariff import Tariff
from tarifa.steps.tariff_cells import TariffCells
from tarifa.steps.tariff_version import TariffVersion
from tarifa.steps.whole_tariff import WholeTariff

from .shown import Shown, asset

_SCALE = {
    "level": "The level, from best to worst.",
    "given": "Its premium in the scale's own file.",
    "stationary": "The long-run share of a driver of the mean frequency.",
    "share": "The long-run share of the whole book.",
    "bayes": "The mean hidden risk of those at the level.",
    "linear": "The straight line through the Bayes relativities.",
    "relativity": "What the tariff applies.",
    "present_value": "All future premiums from this level, in base premiums.",
    "de_pril": "De Pril's efficiency from this level.",
    "global_de_pril": "Its mean over the book's drivers.",
    "best_entry": "Marks the level at which De Pril's efficiency is highest.",
    "retention": "The smallest claim worth reporting, in base premiums.",
    "protection": "The price of protecting the level for a year, in base premiums.",
    "book_share": "The share of the book's exposure that was at the level.",
    "next_share": "The share at the level in the tariff year, over which the scale is balanced.",
}
_TARIFF = {
    "factor": "The rating factor, or bonus_malus for the scale.",
    "level": "Its level.",
    "frequency": "The level's relativity for frequency.",
    "severity": "Its relativity for severity.",
    "relativity": "What multiplies the base risk premium.",
    "uncapped": "The relativity before the cap on change.",
}
_PERILS = {
    "peril": "The peril.",
    "exposure": "The years earned by the rows that buy it.",
    "claims": "Its claims.",
    "cost": "Their amounts, developed and trended.",
    "risk_premium": "Its mean risk premium, over those that buy it.",
    "part_of_mean_premium": "What it adds to the mean over the whole book.",
    "share_of_premium": "That as a share.",
}
_FILES = {"file": "A file of the version.", "bytes": "Its size.", "sha256": "Its hash, which an audit checks."}
_WARNINGS = {
    "step": "The step that warned.",
    "check": "Its check.",
    "message": "What to look at, as the report has it.",
}


def _price(tariff: Tariff) -> Chart:
    if tariff.rating.perils:
        return tariff_charts.by_peril(tariff.tables["perils"])
    if len(tariff.tables["tariff"]):
        return tariff_charts.ranges(tariff.tables["tariff"])
    return tariff_charts.amounts(tariff.tables["premium"].tail(1), "One price for all")


@asset("python")
def shared_scale(
    setting: Setting,
    exposure: Exposure,
    tariff_cells: ByPeril[TariffCells],
    frequency_model: ByPeril[Models],
    credibility: ByPeril[Credibility] | None,
) -> Shown:
    """The bonus-malus scale on the claims of all the perils that move its level."""
    result = shared_step.shared_scale(setting, exposure, tariff_cells, frequency_model, credibility)
    table = result.tables["bonus_malus"]
    return Shown(result, table, _SCALE, scale_charts.relativities(table))


@asset("python")
def bonus_malus(
    setting: Setting,
    tariff_cells: TariffCells,
    frequency_model: Models,
    credibility: Credibility | None,
    shared_scale: SharedScale | None,
) -> Shown:
    """The bonus-malus scale on the fitted book: its long-run mix, relativities and efficiency."""
    result = scale_step.bonus_malus(setting, tariff_cells, frequency_model, credibility, shared_scale)
    table = (shared_scale or result).tables["bonus_malus"]
    return Shown(result, table, _SCALE, scale_charts.relativities(table))


@asset("python")
def tariff(
    setting: Setting,
    tariff_cells: TariffCells,
    frequency_model: Models | None,
    severity_model: Models | None,
    pure_premium_model: Models | None,
    credibility: Credibility | None,
    bonus_malus: BonusMalus | None,
) -> Shown:
    """The base premium and each level's relativity, balanced so that premiums add up to the cost."""
    glms = (frequency_model, severity_model, pure_premium_model)
    result = tariff_step.tariff(setting, tariff_cells, *glms, credibility, bonus_malus)
    return Shown(result, result.tables["tariff"], _TARIFF, None if result.blocking_faults else _price(result))


@asset("python")
def whole_tariff(
    setting: Setting,
    exposure: Exposure,
    tariff_cells: ByPeril[TariffCells],
    tariff: ByPeril[Tariff],
    shared_scale: SharedScale | None,
) -> Shown:
    """The perils' premiums added up for the risks that buy them, with one set of loadings."""
    result = whole_step.whole_tariff(setting, exposure, tariff_cells, tariff, shared_scale)
    return Shown(result, result.tables["perils"], _PERILS, _price(result))


@asset("parquet")
def tariff_version(
    setting: RunSetting, exposure: Exposure, tariff: Tariff, whole_tariff: WholeTariff | None, diagnostics: Diagnostics
) -> Shown:
    """The tariff stored for good as a draft, with its spec, tables and inputs. An identical run adds none."""
    result = version_step.tariff_version(setting, exposure, tariff, whole_tariff, diagnostics)
    version = result.version
    rows = [
        (file, (version.folder / file).stat().st_size, sha256) for file, sha256 in version.manifest["files"].items()
    ]
    files = pl.DataFrame(rows, list(_FILES), orient="row")
    return Shown(result, files, _FILES, _price(whole_tariff or tariff), data_version=version.manifest["fingerprint"])


@asset("python")
def report(setting: RunSetting, tariff_version: TariffVersion) -> Shown:
    """The pricing report for the committee or the regulator: one HTML file, which opens with the run's warnings."""
    result = report_step.report(setting, tariff_version)
    tables = tables_of(result)
    chart = (
        tariff_charts.by_peril(tables["perils"])
        if setting.spec.perils
        else model_charts.performance(*main_curves(tables)[0])
    )
    return Shown(result, tables["warnings"], _WARNINGS, chart)
