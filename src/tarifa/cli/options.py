"""Flags that several commands share, as the library takes them."""

from argparse import Namespace

from pydantic import ValidationError

from ..errors import TarifaError
from ..rows.options import RunOptions
from ..spec.sources import FileOptions


def run_options(arguments: Namespace) -> RunOptions:
    return RunOptions.of(arguments.memory_limit, arguments.threads, arguments.spark, arguments.snapshot)


def file_options(arguments: Namespace, sheet: str | None = None) -> FileOptions:
    """`sheet` takes the place of --sheet."""
    sheet = sheet or arguments.sheet
    try:
        return FileOptions(
            encoding=arguments.encoding,
            separator=arguments.separator,
            decimal=arguments.decimal,
            date_format=arguments.date_format,
            timezone=arguments.timezone,
            sheet=sheet,
            table=sheet,
        )
    except ValidationError as error:
        problem = error.errors()[0]
        flag = str(problem["loc"][0]).replace("_", "-")
        reason = problem["msg"].removeprefix("Value error, ")
        raise TarifaError(f"--{flag}: {reason}") from None
