"""The `tarifa` command."""

from collections.abc import Sequence

from tarifa.cli.dispatch import dispatch


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch(argv, dagster_commands=f"{__package__}.commands")
