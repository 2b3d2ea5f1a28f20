"""`python -m tarifa`, for where the `tarifa` command is not on the PATH."""

from importlib import import_module

if __name__ == "__main__":
    raise SystemExit(import_module("tarifa.pipelines.cli").main())
