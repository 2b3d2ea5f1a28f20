"""What is given before the first step."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..bonus_malus import Scale
from ..ingest.records import Staged
from ..rows.engine import Engine
from ..spec.spec import Spec
from ..spec.window import Window
from ..store.store import Store
from ..tariff.rating import Rating


@dataclass(frozen=True, kw_only=True)
class Setting:
    """`read` gives a table's snapshot, which lies under `snapshot_root`. `previous` is last year's tariff."""

    spec: Spec
    window: Window
    engine: Engine
    read: Callable[[str], Staged]
    snapshot_root: Path
    scale: Scale | None = None
    previous: Rating | None = None


@dataclass(frozen=True, kw_only=True)
class RunSetting(Setting):
    """That of a run, which also stores a version. `files` are the spec and the scale, under their names in it."""

    store: Store
    scratch: Path
    files: dict[str, bytes]
    previous_name: str | None
