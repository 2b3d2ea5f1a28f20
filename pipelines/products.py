"""Dagster definitions for any number of specs."""

from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from tarifa.demo.book import spec_bytes
from tarifa.errors import TarifaError
from tarifa.spec.spec import Spec, SpecFile
from tarifa.toml_files import parse

from .instance import DEMO_SPEC
from .job import pricing_job, product_of
from .schedule import annual_schedule


def build_definitions(specs: Sequence[Path], pricing: object, year: int | None = None) -> dg.Definitions:
    """Each spec is its own group of assets, with a job and a schedule. `pricing` is their resource.

    With no spec it is the demo's, which can be looked at before `tarifa demo` has written its files.
    """
    products, paths = [product_of(path, SpecFile.load(path).spec, year) for path in specs], dict[str, Path]()
    products = products or [product_of(DEMO_SPEC, parse(Spec, spec_bytes(), str(DEMO_SPEC)))]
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
