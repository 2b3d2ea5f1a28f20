"""Dagster definitions for any number of specs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg
from tarifa.assets import product_assets, results_io_manager  # type: ignore[import-not-found]

from tarifa.demo.book import spec_bytes
from tarifa.errors import TarifaError
from tarifa.run import Run
from tarifa.spec.spec import Spec, SpecFile
from tarifa.toml_files import parse

from .job import pricing_job, product_of
from .resources import PricingResource
from .schedule import annual_schedule, refuse_wrong_cron
from .sensors import broken_spec_sensor, extracts_sensor
from .spec_list import DEMO_SPEC


@dataclass(frozen=True)
class Loaded:
    """The products of the specs that load, and what is wrong with each of the others."""

    products: list[Any]
    faults: dict[Path, str]


def load_products(specs: Sequence[Path], year: int | None = None) -> Loaded:
    products: dict[str, Any] = {}
    faults = {}
    for path in dict.fromkeys(specs):
        try:
            product = product_of(path, SpecFile.load(path).spec, year)
            refuse_wrong_cron(path, product.spec)
            if (other := products.setdefault(product.key, product)) is not product:
                raise TarifaError(f"{other.path} and {product.path} are both named {product.spec.name!r}. Rename one.")
        except TarifaError as error:
            faults[path] = str(error)
    return Loaded(list(products.values()), faults)


def definitions_of(loaded: Loaded, pricing: object, executor: dg.ExecutorDefinition | None = None) -> dg.Definitions:
    """Each product is its own group of assets, with a job, a schedule and a sensor. `pricing` is their resource.

    With no spec it is the demo's, which can be looked at before `tarifa demo` has written its files.
    """
    products = loaded.products
    if not (products or loaded.faults):
        products = [product_of(DEMO_SPEC, parse(Spec, spec_bytes(), str(DEMO_SPEC)))]
    store = pricing.store if isinstance(pricing, PricingResource) else None
    assets = [product_assets(product) for product in products]
    jobs = list(map(pricing_job, products, assets))
    pairs = list(zip(products, jobs, strict=True))
    return dg.Definitions(
        assets=[asset for of_product in assets for asset in of_product],
        schedules=[annual_schedule(product, job, store) for product, job in pairs],
        sensors=[
            *(extracts_sensor(product, job, store) for product, job in pairs),
            *(broken_spec_sensor(path, fault, store) for path, fault in loaded.faults.items()),
        ],
        jobs=jobs,
        resources={"pricing": pricing, "tarifa_results": results_io_manager},
        executor=executor,
    )


def build_definitions(specs: Sequence[Path], pricing: object, year: int | None = None) -> dg.Definitions:
    """Raises if any spec is wrong."""
    loaded = load_products(specs, year)
    for fault in loaded.faults.values():
        raise TarifaError(fault)
    return definitions_of(loaded, pricing)


def one_years_job(path: Path, run: Run) -> dg.JobDefinition:
    """For a run that is already open."""
    refuse_wrong_cron(path, run.setting.spec)
    product = product_of(path, run.setting.spec, run.setting.window.tariff_year)
    assets = product_assets(product)
    job = pricing_job(product, assets)
    pricing = dg.ResourceDefinition.hardcoded_resource(lambda path, year: run)
    resources = {"pricing": pricing, "tarifa_results": results_io_manager}
    return dg.Definitions(assets=assets, jobs=[job], resources=resources).resolve_job_def(job.name)
