"""What `workspace.yaml` loads: the specs in `$TARIFA_SPECS`, or else those that the store has run."""

import os

from tarifa.store.store import Store

from .instance import served_specs
from .products import build_definitions
from .resources import PricingResource

_store = Store()
_pricing = PricingResource(
    store=str(_store.path),
    spark=os.environ.get("TARIFA_SPARK"),
    snapshot=os.environ.get("TARIFA_SNAPSHOT"),
    memory_limit=os.environ.get("TARIFA_MEMORY_LIMIT"),
    threads=None,
)
defs = build_definitions(served_specs(_store), _pricing)
