"""The tags that tarifa puts on a Dagster run."""

PRODUCT = "tarifa/product"
WORKSPACE = "tarifa/workspace"  # its folder under .work, which its process holds a lock on
HOST = "tarifa/host"
EXTRACTS = "tarifa/extracts"  # on a run that the service began: the state of the spec and its files
BY_COMMAND = "tarifa/by_command"
TOLD = "tarifa/told"  # "yes", or how often `schedule.notify` has failed
YEAR = "dagster/partition"
