"""The assets of one product: those of the steps that its spec takes, under its name."""

import inspect
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.hashing import hash_bytes
from tarifa.run import Run, steps_of
from tarifa.spec.spec import Spec
from tarifa.steps.step import STEPS, Result, Step

from .checks import check_results, check_specs
from .metadata import describe
from .shown import ASSETS, Shown

SPEC_PATH = "tarifa/spec"
PERIL = "tarifa/peril"


def _as_key(name: str) -> str:
    """In the letters that Dagster allows, told apart from another that would look the same."""
    plain = re.sub(r"\W", "_", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
    return plain if plain == name else f"{plain}_{hash_bytes(name.encode())[:4]}"


@dataclass(frozen=True)
class Product:
    path: Path
    spec: Spec
    years: dg.PartitionsDefinition[str]

    @property
    def key(self) -> str:
        return _as_key(self.spec.name)

    def asset_key(self, step: Step[..., Result], peril: str | None) -> dg.AssetKey:
        return dg.AssetKey([self.key, _as_key(peril), step.name] if peril else [self.key, step.name])

    def about(self, peril: str | None) -> dict[str, str]:
        """What leads from an asset back to its results."""
        return {SPEC_PATH: str(self.path)} | ({PERIL: peril} if peril else {})


@contextmanager
def as_failure() -> Iterator[None]:
    """Show an error that the user can act on without a traceback."""
    try:
        yield
    except TarifaError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def _take(step: Step[..., Result], run: Run, peril: str | None, inputs: dict[str, Result | None]) -> Shown:
    """An input that the graph lacks is None, unless the spec has gained its step since the graph was loaded."""
    spec = run.setting.spec
    if step not in steps_of(spec) or peril not in step.taken_for(spec):
        raise TarifaError(f"The spec no longer has the step {step.name}. Reload the definitions.")
    show, _ = ASSETS[step.name]
    results = run.results.perils[peril] if peril else run.results
    inputs = {need.name: inputs.get(need.name) or results.input(need) for need in step.needs}
    with results.watched(step):
        return show(results.setting, **inputs)


def _ins(product: Product, step: Step[..., Result], peril: str | None) -> dict[str, dg.AssetIn]:
    """A step that is taken once has an edge from each peril's."""
    show, _ = ASSETS[step.name]
    _setting, *parameters = inspect.signature(show).parameters
    ins = {}
    for need in (STEPS[name] for name in parameters):
        for number, whose in enumerate(need.taken_for(product.spec)):
            if whose in (None, peril) or not peril:
                name = need.name if whose in (None, peril) else f"{need.name}_{number}"
                ins[name] = dg.AssetIn(product.asset_key(need, whose), metadata=product.about(whose))
    return ins


def _asset(product: Product, step: Step[..., Result], peril: str | None, priority: int) -> dg.AssetsDefinition:
    key = product.asset_key(step, peril)
    show, kind = ASSETS[step.name]

    @dg.asset(
        key=key,
        ins=_ins(product, step, peril),
        description=inspect.getdoc(show),
        group_name=f"{product.key}_tariff",
        kinds={kind},
        metadata=product.about(peril),
        partitions_def=product.years,
        check_specs=check_specs(key, step),
        op_tags={"dagster/priority": priority},
        required_resource_keys={"pricing"},
        io_manager_key="tarifa_results",
    )
    def compute(
        context: dg.AssetExecutionContext, **inputs: Any
    ) -> Iterator[dg.MaterializeResult[Result] | dg.AssetCheckResult]:
        with as_failure():
            shown = _take(step, context.resources.pricing(product.path, int(context.partition_key)), peril, inputs)
        yield dg.MaterializeResult(
            asset_key=key,
            value=shown.result,
            metadata=describe(shown),
            data_version=dg.DataVersion(shown.data_version) if shown.data_version else None,
            check_results=list(check_results(key, step, shown.result.findings)),
        )

    return compute


def product_assets(product: Product) -> list[dg.AssetsDefinition]:
    steps = steps_of(product.spec)
    return [
        _asset(product, step, peril, -place)
        for place, step in enumerate(steps)
        for peril in step.taken_for(product.spec)
    ]
