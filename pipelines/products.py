"""Dagster definitions for any number of specs."""

from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.spec.spec import SpecFile

from .job import pricing_job, product_of
from .schedule import annual_schedule


def build_definitions(specs: Sequence[Path], pricing: object, year: int | None = None) -> dg.Definitions:
    """Each spec is its own group of assets, with a job and a schedule. `pricing` is their resource."""
    products, paths = [product_of(path, SpecFile.load(path).spec, year) for path in specs], dict[str, Path]()
    assets, jobs, schedules = [], [], []
    for product in products:
        if paths.setdefault(product.key, product.path) != product.path:
            raise TarifaError(
                f"{paths[product.key]} and {product.path} are both named {product.spec.name!r}. Rename one."
            )
        own, job = pricing_job(product)
        assets += own
        jobs.append(job)
        schedules.append(annual_schedule(product, job))
    return dg.Definitions(assets, schedules, jobs=jobs, resources={"pricing": pricing}, executor=dg.in_process_executor)
