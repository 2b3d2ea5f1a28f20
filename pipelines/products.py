"""Dagster definitions for any number of specs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dagster as dg
from tarifa.assets import product_assets, results_io_manager  # type: ignore[import-not-found]

from tarifa.demo.book import spec_bytes
from tarifa.errors import TarifaError
from tarifa.spec.spec import Spec, SpecFile
from tarifa.toml_files import parse

from .instance import DEMO_SPEC
from .job import pricing_job, product_of
from .schedule import annual_schedule


def _refuse_namesakes(products: list[Any]) -> None:
    first_path: dict[str, Path] = {}
    for product in products:
        other = first_path.setdefault(product.key, product.path)
        if other != product.path:
            raise TarifaError(f"{other} and {product.path} are both named {product.spec.name!r}. Rename one.")


def build_definitions(specs: Sequence[Path], pricing: object, year: int | None = None) -> dg.Definitions:
    """Each spec is its own group of assets, with a job and a schedule. `pricing` is their resource.

    With no spec it is the demo's, which can be looked at before `tarifa demo` has written its files.
    """
    products = [product_of(path, SpecFile.load(path).spec, year) for path in specs]
    products = products or [product_of(DEMO_SPEC, parse(Spec, spec_bytes(), str(DEMO_SPEC)))]
    _refuse_namesakes(products)
    assets = [product_assets(product) for product in products]
    jobs = list(map(pricing_job, products, assets))
    return dg.Definitions(
        assets=[asset for of_product in assets for asset in of_product],
        schedules=list(map(annual_schedule, products, jobs)),
        jobs=jobs,
        resources={"pricing": pricing, "tarifa_results": results_io_manager},
        executor=dg.in_process_executor,
    )
