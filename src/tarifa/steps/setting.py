"""What is given before the first step."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ..bonus_malus import Scale
from ..comparison.rate_level import RateLevel
from ..comparison.relativities import forerunner
from ..ingest.records import Staged
from ..rows.engine import Engine
from ..spec.spec import Spec
from ..spec.window import Window
from ..store.store import Store
from ..tariff.rating import Rating


@dataclass(frozen=True, kw_only=True)
class Setting:
    """`read` gives a table's snapshot, which lies under `snapshot_root`.

    `previous` is last year's tariff. Where only one of the two is in money, it is None, and `incomparable` names it.
    `previous_level` is what its mean premium was made of. The setting of one `peril` also has the `whole_spec`.
    """

    spec: Spec
    window: Window
    engine: Engine
    read: Callable[[str], Staged]
    snapshot_root: Path
    scale: Scale | None = None
    previous: Rating | None = None
    previous_level: RateLevel | None = None
    incomparable: str | None = None
    peril: str | None = None
    whole_spec: Spec | None = None

    def of_peril(self, name: str) -> Self:
        """The setting in which the same steps price one peril."""
        previous = forerunner(self.previous, name, name in self.spec.perils_on_the_scale)
        return replace(self, spec=self.spec.of_peril(name), previous=previous, peril=name, whole_spec=self.spec)

    def table_of(self, model: str) -> str:
        """The name of the spec's table that sets this model: the peril's own, if it has one."""
        is_own = self.peril and self.whole_spec and model in self.whole_spec.perils[self.peril].models
        return f"perils.{self.peril}.{model}" if is_own else model

    @property
    def peril_number(self) -> int | None:
        return list(self.whole_spec.perils).index(self.peril) if self.peril and self.whole_spec else None


@dataclass(frozen=True, kw_only=True)
class RunSetting(Setting):
    """That of a run, which also stores a version. `files` are the spec and the scale, under their names in it."""

    store: Store
    scratch: Path
    files: dict[str, bytes]
    previous_name: str | None
