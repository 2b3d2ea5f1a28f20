"""Flags that several commands share, as the library takes them."""

from argparse import Namespace

from pydantic import ValidationError

from ..errors import TarifaError
from ..rows.options import RunOptions
from ..spec.sources import FileOptions


def run_options(arguments: Namespace) -> RunOptions:
    return RunOptions.of(arguments.memory_limit, arguments.threads, arguments.spark, arguments.snapshot)


def file_options(arguments: Namespace, sheet: str | None = None) -> FileOptions:
    given = {name: getattr(arguments, name) for name in ("encoding", "separator", "decimal", "date_format")}
    try:
        return FileOptions(**given, sheet=sheet or arguments.sheet, table=sheet or arguments.sheet)
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ")
        raise TarifaError(f"--{str(problem['loc'][0]).replace('_', '-')}: {reason}") from None
