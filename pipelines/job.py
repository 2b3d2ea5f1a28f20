"""The job that prices one product for one tariff year."""

from pathlib import Path
from typing import Any

import dagster as dg
from tarifa.assets import Product  # type: ignore[import-not-found]

from tarifa.spec.spec import Spec

from . import tags

FIRST_YEAR = 1990


def _tariff_years(spec: Spec) -> dg.TimeWindowPartitionsDefinition:
    """They reach to next year's window, and grow with the calendar."""
    return dg.TimeWindowPartitionsDefinition(
        start=str(FIRST_YEAR), fmt="%Y", cron_schedule="0 0 1 1 *", end_offset=spec.experience.lag + 2
    )


def product_of(path: Path, spec: Spec, year: int | None = None) -> Any:
    """Its partitions are the tariff years. A run of one `year` needs no other, wherever that lies."""
    return Product(path.absolute(), spec, dg.StaticPartitionsDefinition([str(year)]) if year else _tariff_years(spec))


def pricing_job(product: Any, assets: list[dg.AssetsDefinition]) -> Any:
    """It runs in one process, since its assets pass their results in memory."""
    return dg.define_asset_job(
        f"price_{product.key}",
        assets,
        description=f"Prices `{product.spec.name}` for one tariff year, and stores a draft.",
        executor_def=dg.in_process_executor,
        tags={tags.PRODUCT: product.key},
    )
