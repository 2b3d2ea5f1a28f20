"""The job that prices one product for one tariff year."""

import datetime as dt
from pathlib import Path
from typing import Any

import dagster as dg
from tarifa.assets import Product  # type: ignore[import-not-found]

from tarifa.spec.spec import Spec

FIRST_YEAR = 1990


def product_of(path: Path, spec: Spec, year: int | None = None) -> Any:
    """Its partitions are the tariff years up to next year's window, and `year` wherever that lies."""
    years = {*range(FIRST_YEAR, dt.date.today().year + spec.experience.lag + 2), *filter(None, [year])}
    return Product(path.absolute(), spec, dg.StaticPartitionsDefinition(list(map(str, sorted(years)))))


def pricing_job(product: Any, assets: list[dg.AssetsDefinition]) -> Any:
    description = f"Prices {product.spec.name} for one tariff year, and stores a draft."
    return dg.define_asset_job(f"price_{product.key}", assets, description=description)
