"""The Dagster assets: one for each step of a run, with its checks."""

from .build import Product, product_assets

__all__ = ["Product", "product_assets"]
