"""The GLMs, credibility, and their diagnostics."""

from tarifa.report import model_charts
from tarifa.report.model_section import main_curves

from .view import View


def _model(what: str) -> View:
    description = f"{what}, as a GLM with a log link on the factors that selection keeps, before any credibility."
    return View(description, "coefficients", lambda tables: model_charts.coefficients(tables["coefficients"]))


VIEWS = {
    "frequency_model": _model("Claims for each year of exposure"),
    "severity_model": _model("The mean capped claim"),
    "pure_premium_model": _model("Capped cost for each year of exposure"),
    "credibility": View(
        "Bühlmann–Straub relativities for the factors with too many levels for a GLM, solved together with it.",
        "credibility",
        lambda tables: model_charts.credibility(tables["credibility"].partition_by("model", "factor")[0]),
    ),
    "diagnostics": View(
        "Tests of each factor, residuals, actual against expected, and how well the models order risks.",
        "factor_tests",
        lambda tables: model_charts.performance(*main_curves(tables)[0]),
    ),
}
