"""The scale, the tariff, its stored version and the report."""

from tarifa.report import model_charts, scale_charts, tariff_charts
from tarifa.report.drawing import Chart
from tarifa.report.model_section import main_curves
from tarifa.tables import Tables

from .view import View


def _price(tables: Tables) -> Chart:
    if len(tables["tariff"]):
        return tariff_charts.ranges(tables["tariff"])
    return tariff_charts.amounts(tables["premium"].tail(1), "One price for all")


VIEWS = {
    "bonus_malus": View(
        "The bonus-malus scale on the fitted book: its long-run mix, relativities and efficiency.",
        "bonus_malus",
        lambda tables: scale_charts.relativities(tables["bonus_malus"]),
    ),
    "tariff": View(
        "The base premium and each level's relativity, balanced so that premiums add up to the cost.", "tariff", _price
    ),
    "tariff_version": View(
        "The tariff stored for good as a draft, with its spec, tables and inputs. A run that changes nothing "
        "stores nothing.",
        "premium",
        _price,
        "parquet",
    ),
    "report": View(
        "The pricing report for the committee or the regulator: one HTML file.",
        "warnings",
        lambda tables: model_charts.performance(*main_curves(tables)[0]),
    ),
}
