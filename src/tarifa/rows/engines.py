"""Choosing the engine for a run."""

from contextlib import closing
from pathlib import Path

from .engine import Engine
from .keeping import KeepingEngine
from .options import RunOptions
from .shelf import Shelf


def open_engine(scratch: Path, options: RunOptions, shelf: Shelf | None = None) -> closing[Engine]:
    """With a `shelf`, one machine keeps its results there. Spark keeps none, as it cannot hash a table beforehand."""
    if options.spark:
        from .spark import SparkEngine

        return closing(SparkEngine(scratch, options.budget, options.spark, options.snapshot))
    if shelf:
        return closing(KeepingEngine(scratch, options.budget, shelf))
    return closing(Engine(scratch, options.budget))
