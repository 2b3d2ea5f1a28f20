"""The step `diagnostics`: tests of the final models, and how well they predict."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from ..errors import TarifaError
from ..findings import Faults, Finding, warns
from ..models.actual_expected import actual_expected
from ..models.choosing import Chooser
from ..models.description import estimates, inference_tables
from ..models.model import Model
from ..models.performance import by_holdout, cross_validated, in_sample, out_of_sample
from ..tables import Tables, stacked, value_of
from .bonus_malus import BonusMalus
from .credibility import Credibility
from .glms import Models, latest_models
from .setting import Setting
from .step import step
from .tariff_cells import TariffCells

_WORSE_BEYOND = 1e-3


@dataclass(frozen=True)
class Diagnostics(Models):
    """It holds the models that it tested."""


@warns
def holds_out_of_sample(rated: list[str], tables: Tables, failure: TarifaError | None = None) -> Faults:
    """The models beat a flat rate on data they were not fitted to."""
    if failure:
        yield f"The models could not be validated: {failure}"
    for model in rated if tables else []:
        gain = value_of(tables["validation"], model=model, statistic="deviance_gain") or 0.0
        if gain < -_WORSE_BEYOND:
            yield (
                f"On the part held out, the {model} model does worse than one flat rate (deviance {-gain:+.2%}). "
                "It may be fitting noise: drop a factor, or group its levels."
            )


def _validated(chooser: Chooser, models: list[Model]) -> tuple[Tables, Finding]:
    validation = chooser.spec.validation
    parts = []
    try:
        if validation.folds:
            parts.append(cross_validated(chooser, validation.folds))
        if validation.holdout:
            models, held_out = out_of_sample(chooser, by_holdout)
            parts.append(held_out)
    except TarifaError as failure:
        return {}, holds_out_of_sample([], {}, failure)
    tables = stacked(parts)
    return tables, holds_out_of_sample([model.name for model in models if model.rated_names], tables)


def _described(setting: Setting, model: Model) -> Tables:
    tables: Tables = {}
    for describe in (estimates, actual_expected, inference_tables):
        tables |= describe(model)
        setting.engine.give_back_memory()
    return tables


@step("Testing the models", [holds_out_of_sample], by_peril=True)
def diagnostics(
    setting: Setting,
    tariff_cells: TariffCells,
    frequency_model: Models | None,
    severity_model: Models | None,
    pure_premium_model: Models | None,
    credibility: Credibility | None,
    bonus_malus: BonusMalus | None,
) -> Diagnostics:
    models = latest_models(frequency_model, severity_model, pure_premium_model, credibility, bonus_malus)
    is_short_of_memory = setting.engine.is_short_of_memory
    # NumPy releases the interpreter's lock, and no part depends on another.
    with ThreadPoolExecutor(1 if is_short_of_memory else 2) as pool:
        ranked = pool.submit(in_sample, models)
        described = pool.map(partial(_described, setting), models)
        if is_short_of_memory:
            pool.shutdown()
        validated = tariff_cells.chooser and _validated(tariff_cells.chooser, models)
        parts = [*described, ranked.result()]
    findings = []
    if validated:
        held_out, finding = validated
        parts.append(held_out)
        findings.append(finding)
    tables = stacked(parts)
    ginis = tables["validation"].filter(statistic="gini")["sample", "model", "value"].rows()
    headline = {f"gini_{model}_{sample}": value for sample, model, value in ginis}
    return Diagnostics({model.name: model for model in models}, tables=tables, findings=findings, headline=headline)
