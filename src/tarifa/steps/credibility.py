"""The step `credibility`: Bühlmann–Straub relativities, solved together with each GLM."""

from dataclasses import dataclass

import polars as pl

from ..errors import listing
from ..findings import Faults, stops_the_run
from ..models.description import credibility_tables
from ..models.fitting import with_credibility
from ..models.heterogeneity import Heterogeneity, heterogeneity_of
from ..models.model import Model
from .glms import Models, fit_converged, latest_models
from .setting import Setting
from .step import step
from .tariff_cells import TariffCells


@dataclass(frozen=True)
class Credibility(Models):
    """There is `heterogeneity` only with a frequency model."""

    heterogeneity: Heterogeneity | None = None


@stops_the_run
def fixed_point_reached(*models: Model) -> Faults:
    """The GLM and credibility agree with each other."""
    for model in models:
        if not model.settled:
            yield (
                f"In the {model.name} model, the GLM and the credibility of {listing(model.experience)} did not "
                f"settle in {model.rounds} rounds. Move a factor with few levels from credibility to factors, or drop "
                "one of two alike."
            )


@step("Weighing credibility", [fixed_point_reached, fit_converged], applies_to=lambda spec: spec.has_credibility)
def credibility(
    setting: Setting,
    tariff_cells: TariffCells,
    frequency_model: Models | None,
    severity_model: Models | None,
    pure_premium_model: Models | None,
) -> Credibility:
    models = [with_credibility(model) for model in latest_models(frequency_model, severity_model, pure_premium_model)]
    by_name = {model.name: model for model in models}
    findings = [fixed_point_reached(*models), fit_converged(*models)]
    if any(finding.faults for finding in findings):
        return Credibility(by_name, findings=findings)
    tables = credibility_tables(models)
    heterogeneity = None
    if frequency_model:
        heterogeneity = heterogeneity_of(by_name["frequency"], tariff_cells.rows)
        tables |= heterogeneity.tables
    mean_z = tables["credibility"].select(pl.mean("z")).item()
    headline = {"rounds": max(model.rounds for model in models), "mean_z": mean_z}
    return Credibility(by_name, heterogeneity, tables=tables, findings=findings, headline=headline)
