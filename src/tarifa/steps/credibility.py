"""The step `credibility`: Bühlmann–Straub relativities, solved together with each GLM."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded, grouped
from ..errors import listing
from ..findings import Faults, stops_the_run, warns
from ..models.description import credibility_tables
from ..models.fitting import with_credibility
from ..models.heterogeneity import Heterogeneity, heterogeneity_of, mean_frequency
from ..models.model import Model
from .glms import Models, fit_converged, latest_models, no_overdispersion
from .setting import Setting
from .step import step
from .tariff_cells import TariffCells

_STRAY_SHARE = 0.1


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


def _is_nested(inner: Coded, outer: Coded, weight: Floats) -> bool:
    """Whether each level of `inner` lies in one of `outer`, but for a little of the weight."""
    pairs = grouped([inner, outer], len(weight))
    largest = np.zeros(inner.size)
    np.maximum.at(largest, inner.codes[pairs.member], pairs.sum(weight))
    outside_their_level = weight.sum() - largest.sum()
    outside_the_largest = weight.sum() - outer.sum(weight).max()
    return inner.size > outer.size > 1 and bool(outside_their_level <= _STRAY_SHARE * outside_the_largest)


@warns
def tests_allow_for_credibility(*models: Model) -> Faults:
    """No factor of a GLM has a credibility factor nested in it."""
    for model in models:
        factors = model.cells.factors
        for inner, experience in model.experience.items():
            outer = [
                term.name
                for term in model.rated
                if _is_nested(factors[inner], factors[term.name], model.cells.sample.weight)
            ]
            if outer and experience.between > 0:
                yield (
                    f"In the {model.name} model, the credibility factor {inner!r} is nested in {listing(outer)}. The "
                    f"price stands, but p-values and intervals for {listing(outer)} leave out the differences between "
                    f"levels of {inner!r}, and are far too small. Do not select or group by them."
                )


@step(
    "Weighing credibility",
    [fixed_point_reached, fit_converged, no_overdispersion, tests_allow_for_credibility],
    applies_to=lambda spec: spec.has_credibility,
    by_peril=True,
)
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
    findings.append(tests_allow_for_credibility(*models))
    if frequency_model and by_name["frequency"].experience:
        findings.append(no_overdispersion(by_name["frequency"], setting))
    tables = credibility_tables(models)
    heterogeneity = None
    if frequency_model:
        heterogeneity = heterogeneity_of(
            [by_name["frequency"]], [tariff_cells.rows], mean_frequency(by_name["frequency"])
        )
        tables |= heterogeneity.tables
    mean_z = tables["credibility"].select(pl.mean("z")).item()
    headline = {"rounds": max(model.rounds for model in models), "mean_z": mean_z}
    return Credibility(by_name, heterogeneity, tables=tables, findings=findings, headline=headline)
