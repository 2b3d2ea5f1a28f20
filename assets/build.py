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
from tarifa.steps.step import Result, Step

from .checks import check_results, check_specs
from .metadata import describe
from .shown import ASSETS, Shown

SPEC_PATH = "tarifa/spec"


@dataclass(frozen=True)
class Product:
    path: Path
    spec: Spec
    years: dg.StaticPartitionsDefinition

    @property
    def key(self) -> str:
        """The spec's name in the letters that Dagster allows, told apart from another that would look the same."""
        plain = re.sub(r"\W", "_", unicodedata.normalize("NFKD", self.spec.name).encode("ascii", "ignore").decode())
        return plain if plain == self.spec.name else f"{plain}_{hash_bytes(self.spec.name.encode())[:4]}"


@contextmanager
def as_failure() -> Iterator[None]:
    """Show an error that the user can act on without a traceback."""
    try:
        yield
    except TarifaError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def _take(step: Step[..., Result], run: Run, inputs: dict[str, Result | None]) -> Shown:
    """An input that the graph lacks is None, unless the spec has gained its step since the graph was loaded."""
    if step not in steps_of(run.setting.spec):
        raise TarifaError(f"The spec no longer has the step {step.name}. Reload the definitions.")
    show, _ = ASSETS[step.name]
    inputs = {need.name: inputs.get(need.name) or run.results.input(need) for need in step.needs}
    with run.watched(step):
        return show(run.setting, **inputs)


def _asset(product: Product, step: Step[..., Result], steps: list[Step[..., Result]]) -> dg.AssetsDefinition:
    key = dg.AssetKey([product.key, step.name])
    show, kind = ASSETS[step.name]
    _setting, *parameters = inspect.signature(show).parameters
    taken = {other.name for other in steps}
    about = {SPEC_PATH: str(product.path)}

    @dg.asset(
        key=key,
        ins={name: dg.AssetIn([product.key, name], metadata=about) for name in parameters if name in taken},
        description=inspect.getdoc(show),
        group_name=f"{product.key}_tariff",
        kinds={kind},
        metadata=about,
        partitions_def=product.years,
        check_specs=check_specs(key, step),
        op_tags={"dagster/priority": -steps.index(step)},
        required_resource_keys={"pricing"},
        io_manager_key="tarifa_results",
    )
    def compute(
        context: dg.AssetExecutionContext, **inputs: Any
    ) -> Iterator[dg.MaterializeResult[Result] | dg.AssetCheckResult]:
        with as_failure():
            shown = _take(step, context.resources.pricing(product.path, int(context.partition_key)), inputs)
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
    return [_asset(product, step, steps) for step in steps]
