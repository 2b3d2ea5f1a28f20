"""The assets of one product, from its spec."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.hashing import hash_bytes
from tarifa.pricing.steps import STEPS, steps_of
from tarifa.run import Run
from tarifa.spec.spec import Spec

from . import models, rows, tariff
from .checks import check_results, check_specs
from .metadata import describe

VIEWS = rows.VIEWS | models.VIEWS | tariff.VIEWS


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


def _asset(product: Product, step: str, needs: list[str]) -> dg.AssetsDefinition:
    key, view = dg.AssetKey([product.key, step]), VIEWS[step]

    @dg.asset(
        key=key,
        deps=[dg.AssetKey([product.key, need]) for need in needs],
        description=view.description,
        group_name=f"{product.key}_tariff",
        kinds={view.kind},
        partitions_def=product.years,
        check_specs=check_specs(key),
        op_tags={"dagster/priority": -list(STEPS).index(step)},
        required_resource_keys={"pricing"},
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
        try:
            run: Run = context.resources.pricing(product.path, int(context.partition_key))
            if step not in run.derivation.needs:
                raise TarifaError(f"{product.path} no longer has this step. Reload the definitions.")
            outcome = run.derivation.step(step)
        except TarifaError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        metadata = describe(view, outcome, run.derivation.tables() | outcome.tables)
        yield dg.MaterializeResult(
            asset_key=key, metadata=metadata, check_results=list(check_results(key, outcome.findings))
        )

    return compute


def product_assets(product: Product) -> list[dg.AssetsDefinition]:
    """An asset asks the run for its step, and the run works out afresh whatever that needs."""
    return [_asset(product, step, needs) for step, needs in steps_of(product.spec).items()]
