"""What `workspace.yaml` loads: the specs in `$TARIFA_SPECS`, or else those that the store has run."""

import os

import dagster as dg

from tarifa.store.store import Store

from .products import definitions_of, load_products
from .resources import PricingResource
from .spec_list import served_specs

_store = Store()
_pricing = PricingResource(
    store=str(_store.path),
    spark=os.environ.get("TARIFA_SPARK"),
    snapshot=os.environ.get("TARIFA_SNAPSHOT"),
    memory_limit=os.environ.get("TARIFA_MEMORY_LIMIT"),
    threads=None,
)
# The executor for assets that are materialised outside their job. A deployment of the user's own chooses its own.
_executor = dg.in_process_executor if os.environ.get("TARIFA_SERVICE") else None
defs = definitions_of(load_products(served_specs(_store)), _pricing, _executor)
