"""The Dagster assets: one for each step. Its parameters are its inputs, and its docstring is its description."""

from . import level, models, rows, tariff
from .build import Product, product_assets
from .edges import results_io_manager

__all__ = ["Product", "level", "models", "product_assets", "results_io_manager", "rows", "tariff"]
