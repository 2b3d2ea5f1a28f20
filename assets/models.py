"""The GLMs, credibility, and their diagnostics."""

from tarifa.report import model_charts
from tarifa.report.model_section import main_curves
from tarifa.steps import credibility as credibility_step
from tarifa.steps import diagnostics as diagnostics_step
from tarifa.steps import glms
from tarifa.steps.bonus_malus import BonusMalus
from tarifa.steps.credibility import Credibility
from tarifa.steps.glms import Models
from tarifa.steps.setting import Setting
from tarifa.steps.tariff_cells import TariffCells

from .shown import Shown, asset

_KEYS = {"model": "Frequency, severity or pure premium.", "factor": "The factor.", "level": "Its level."}
_COEFFICIENTS = _KEYS | {
    "estimate": "The log of the relativity; empty for a level that is not estimated.",
    "std_error": "The estimate's standard error.",
    "relativity": "The level's mean over the base level's. In the row (base), the mean at all base levels.",
    "lower": "The lower end of the relativity's 95% interval.",
    "upper": "Its upper end.",
    "p_value": "Of the test that the level does not differ from the base.",
}
_CREDIBILITY = _KEYS | {
    "weight": "The level's weight in Bühlmann–Straub.",
    "mean": "Its own mean, net of the other factors.",
    "experience": "That mean over what the GLM expects.",
    "z": "The credibility of its own experience, from 0 to 1.",
    "relativity": "z × experience + 1 − z.",
}
_FACTOR_TESTS = _KEYS | {
    "statistic": "The rise in scaled deviance when the factor is dropped.",
    "df": "The parameters that the factor takes.",
    "p_value": "Of the test that the factor explains nothing.",
}


def _glm(result: Models) -> Shown:
    if result.blocking_faults:
        return Shown(result)
    table = result.tables["coefficients"]
    return Shown(result, table, _COEFFICIENTS, model_charts.coefficients(table))


@asset("python")
def frequency_model(setting: Setting, tariff_cells: TariffCells) -> Shown:
    """Claims for each year of exposure, as a GLM on the factors that selection keeps, before any credibility."""
    return _glm(glms.frequency_model(setting, tariff_cells))


@asset("python")
def severity_model(setting: Setting, tariff_cells: TariffCells) -> Shown:
    """The mean capped claim, as a GLM on the factors that selection keeps, before any credibility."""
    return _glm(glms.severity_model(setting, tariff_cells))


@asset("python")
def pure_premium_model(setting: Setting, tariff_cells: TariffCells) -> Shown:
    """Capped cost for each year of exposure, as a GLM on the factors that selection keeps, before any credibility."""
    return _glm(glms.pure_premium_model(setting, tariff_cells))


@asset("python")
def credibility(
    setting: Setting,
    tariff_cells: TariffCells,
    frequency_model: Models | None,
    severity_model: Models | None,
    pure_premium_model: Models | None,
) -> Shown:
    """Bühlmann–Straub relativities for the factors with too many levels for a GLM, solved together with it."""
    result = credibility_step.credibility(setting, tariff_cells, frequency_model, severity_model, pure_premium_model)
    if result.blocking_faults:
        return Shown(result)
    table = result.tables["credibility"]
    return Shown(result, table, _CREDIBILITY, model_charts.credibility(table.partition_by("model", "factor")[0]))


@asset("python")
def diagnostics(
    setting: Setting,
    tariff_cells: TariffCells,
    frequency_model: Models | None,
    severity_model: Models | None,
    pure_premium_model: Models | None,
    credibility: Credibility | None,
    bonus_malus: BonusMalus | None,
) -> Shown:
    """Tests of each factor, residuals, actual against expected, and how well the models order risks."""
    glms = (frequency_model, severity_model, pure_premium_model)
    result = diagnostics_step.diagnostics(setting, tariff_cells, *glms, credibility, bonus_malus)
    chart = model_charts.performance(*main_curves(result.tables)[0])
    return Shown(result, result.tables["factor_tests"], _FACTOR_TESTS, chart)
