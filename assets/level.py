"""The level of the rate: development and trend."""

from tarifa.report import level_charts
from tarifa.steps import development as development_step
from tarifa.steps import trends as trends_step
from tarifa.steps.development import Development
from tarifa.steps.exposure import Exposure
from tarifa.steps.setting import Setting

from .shown import Shown, asset

_DEVELOPMENT = {
    "kind": "Amounts or counts; with to_cutoff, of each year's claims up to the cutoff.",
    "age": "The valuation that the link leads from. The first is 1.",
    "link": "The volume-weighted ratio of the next valuation to this one.",
    "std_error": "The link's standard error, by Mack.",
    "sigma": "Mack's σ.",
    "to_ultimate": "The product of this link and all later ones, before any tail.",
    "years": "The accident years that the link rests on.",
}
_TRENDS = {
    "model": "Frequency, severity or pure premium.",
    "rate": "The yearly trend, net of the change in mix.",
    "lower": "The lower end of its 95% interval.",
    "upper": "Its upper end.",
    "premium_change": "How far the upper end would move the premium.",
}


@asset("duckdb")
def development(setting: Setting, exposure: Exposure) -> Shown:
    """Chain-ladder links for amounts and counts, from the claims file's own valuations or payments."""
    result = development_step.development(setting, exposure)
    return Shown(result, result.tables["development"], _DEVELOPMENT, level_charts.triangles(result.tables["triangles"]))


@asset("python")
def trends(setting: Setting, exposure: Exposure, development: Development | None) -> Shown:
    """The yearly rates at which the models find no slope left in time."""
    result = trends_step.trends(setting, exposure, development)
    chart = level_charts.trends(result.tables["trends"], result.tables["trend_by_year"])
    return Shown(result, result.tables["trends"], _TRENDS, chart)
