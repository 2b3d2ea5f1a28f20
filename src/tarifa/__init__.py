"""Non-life insurance re-pricing. `Store` opens stored tariffs; `glm`, `credibility`, `bonus_malus` and `markov` are
the mathematics on their own."""

from typing import TYPE_CHECKING

from .errors import CheckFailedError, TarifaError

if TYPE_CHECKING:
    from .store.store import Store
    from .store.version import Version

__all__ = ["CheckFailedError", "Store", "TarifaError", "Version"]


def __getattr__(name: str) -> object:
    # Loaded when first used, so that `tarifa --help` does not wait for polars.
    if name in ("Store", "Version"):
        from .store import store

        return getattr(store, name)
    raise AttributeError(f"module 'tarifa' has no attribute {name!r}")
