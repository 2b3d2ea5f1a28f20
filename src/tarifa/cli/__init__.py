"""The commands that need no Dagster, and the flags of them all."""
