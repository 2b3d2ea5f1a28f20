"""Which specs the service serves."""

import json
import os
from contextlib import suppress
from pathlib import Path

from tarifa.durable import replacing
from tarifa.store.store import Store

from .history import HOME, SPECS

DEMO_SPEC = Path("tarifa-demo", "pricing.toml")


def _remembered(store: Store) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((store.path / HOME / SPECS).read_bytes()))
    return {}


def remember_spec(store: Store, name: str, path: Path) -> None:
    with store.locked():
        if (known := _remembered(store)).get(name) != str(path):
            with replacing(store.path / HOME / SPECS) as draft:
                draft.write_bytes(json.dumps(known | {name: str(path)}).encode())


def served_specs(store: Store) -> list[Path]:
    """Those in `$TARIFA_SPECS`; else those that the store has run; else `./pricing.toml`, or the demo's."""
    if listed := os.environ.get("TARIFA_SPECS"):
        return [Path(name).absolute() for name in listed.split(os.pathsep)]
    found = [path for name in dict.fromkeys(_remembered(store).values()) if (path := Path(name)).is_file()]
    return found or [path.absolute() for path in (Path("pricing.toml"), DEMO_SPEC) if path.is_file()][:1]
