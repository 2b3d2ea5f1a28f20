"""The step `shared_scale`: one scale for several perils, whose claims all move the level."""

from dataclasses import dataclass, replace

import numpy as np

from ..bonus_malus.mixing import pooled_classes
from ..models.heterogeneity import heterogeneity_of
from ..models.model import Model
from ..rows.product_rows import ProductRows
from .credibility import Credibility
from .exposure import Exposure
from .glms import Models, latest_models
from .levels_ahead import LevelMix, newcomers_fit_the_book
from .scale_analysis import AppliedScale, Classes, applied_scale, scale_suits_book
from .setting import Setting
from .step import ByPeril, Result, step
from .tariff_cells import TariffCells


@dataclass(frozen=True)
class SharedScale(Result):
    """`rows` are those that buy a peril on the scale, and `applied` is over their cells."""

    rows: ProductRows
    applied: AppliedScale

    def of_peril(self, name: str) -> AppliedScale:
        """Over the peril's own cells, and without the tables."""
        buys, own_cell = self.rows.cells_in(name)
        book = self.rows.perils[name].book
        applied = self.applied

        def pooled(mix: LevelMix) -> LevelMix:
            of_peril = mix.pooled(np.flatnonzero(buys), own_cell, book.size)
            is_whole_window = mix.weight is applied.held.weight
            return replace(of_peril, weight=book.modelled_exposure) if is_whole_window else of_peril

        return AppliedScale(
            applied.rated,
            applied.analysis,
            pooled(applied.held),
            pooled(applied.balanced),
            applied.if_open and pooled(applied.if_open),
        )


def _classes(rows: ProductRows, frequencies: list[Model]) -> Classes:
    """A cell's frequency is the sum over the perils that it buys."""
    book = rows.book
    total = np.zeros(book.size)
    for name, frequency in zip(rows.perils, frequencies, strict=True):
        buys, own_cell = rows.cells_in(name)
        total[buys] += frequency.fit.solution.mu[frequency.cells.index[own_cell]]
    return Classes(book, total, book.modelled_exposure, np.arange(book.size))


@step(
    "Applying the scale",
    [scale_suits_book, newcomers_fit_the_book],
    applies_to=lambda spec: spec.perils and spec.bonus_malus,
)
def shared_scale(
    setting: Setting,
    exposure: Exposure,
    tariff_cells: ByPeril[TariffCells],
    frequency_model: ByPeril[Models],
    credibility: ByPeril[Credibility] | None,
) -> SharedScale:
    names = setting.spec.perils_on_the_scale
    weighed = credibility.results if credibility else {}
    frequencies = [latest_models(frequency_model.results[name], weighed.get(name))[0] for name in names]
    rows = ProductRows({name: tariff_cells.results[name].rows for name in names}, exposure.plan, exposure.shares)
    classes = _classes(rows, frequencies)
    mean = float(np.average(classes.frequency, weights=classes.weight))
    applied = applied_scale(setting, classes, heterogeneity_of(frequencies, list(rows.perils.values()), mean))
    tables = applied.tables | {"frequency_classes": pooled_classes(classes.frequency, classes.weight)}
    return SharedScale(rows, applied, tables=tables, findings=applied.findings, headline=applied.headline)
