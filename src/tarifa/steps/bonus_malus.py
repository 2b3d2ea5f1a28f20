"""The step `bonus_malus`: the scale on the fitted book, and the frequency fitted again around it."""

from dataclasses import dataclass, replace

from ..bonus_malus import Analysis
from ..models.description import credibility_tables
from ..models.fitting import fit_model, with_credibility
from ..models.heterogeneity import heterogeneity_of, mean_frequency
from ..models.model import Model
from .credibility import Credibility, fixed_point_reached
from .glms import Models, fit_converged, latest_models
from .levels_ahead import newcomers_fit_the_book
from .scale_analysis import AppliedScale, Classes, applied_scale, book_relativities, scale_suits_book
from .setting import Setting
from .shared_scale import SharedScale
from .step import step
from .tariff_cells import TariffCells


@dataclass(frozen=True)
class BonusMalus(Models):
    """`models` holds frequency refitted around the book's own levels, where the spec asks for that."""

    applied: AppliedScale


def _of_one_peril(
    setting: Setting, cells: TariffCells, frequency: Model, credibility: Credibility | None
) -> AppliedScale:
    heterogeneity = credibility and credibility.heterogeneity
    heterogeneity = heterogeneity or heterogeneity_of([frequency], [cells.rows], mean_frequency(frequency))
    classes = Classes(cells.book, frequency.fit.solution.mu, frequency.cells.sample.weight, frequency.cells.index)
    return applied_scale(setting, classes, heterogeneity)


def _around_levels(frequency: Model, analysis: Analysis) -> Model:
    """The same factors fitted again, with each policy's level relativity as an offset."""
    task = replace(frequency.task, level_offset=book_relativities(analysis, frequency.task.book))
    chosen = [term.name for term in frequency.rated if term.width and not term.penalties]
    return replace(with_credibility(fit_model(task, chosen)), steps=frequency.steps)


@step(
    "Applying the scale",
    [scale_suits_book, newcomers_fit_the_book, fixed_point_reached, fit_converged],
    applies_to=lambda spec: spec.bonus_malus,
    by_peril=True,
)
def bonus_malus(
    setting: Setting,
    tariff_cells: TariffCells,
    frequency_model: Models,
    credibility: Credibility | None,
    shared_scale: SharedScale | None,
) -> BonusMalus:
    options = setting.spec.bonus_malus
    frequency, *others = latest_models(frequency_model, credibility)
    if shared_scale and setting.peril:
        applied = shared_scale.of_peril(setting.peril)
    else:
        applied = _of_one_peril(setting, tariff_cells, frequency, credibility)
    tables = dict(applied.tables)
    findings = list(applied.findings)
    models = {}
    if options and options.offset and applied.analysis.relativities.min() > 0:
        refitted = _around_levels(frequency, applied.analysis)
        models["frequency"] = refitted
        findings += [fixed_point_reached(refitted), fit_converged(refitted)]
        tables |= credibility_tables([refitted, *others])
    return BonusMalus(
        models,
        applied,
        tables=tables,
        findings=findings,
        headline=applied.headline,
    )
