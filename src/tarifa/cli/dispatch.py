"""The `tarifa` command. Each handler imports what it needs, so that light commands answer at once."""

import gc
import importlib
import os
import sys
import traceback
import warnings
from collections.abc import Sequence

from ..errors import TarifaError
from .arguments import parser


def dispatch(argv: Sequence[str] | None, dagster_commands: str) -> int:
    """Run a command, and return its exit status. `dagster_commands` is the module of those that start Dagster."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    gc.set_threshold(1_000_000)  # the imports make a million objects and no garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no step uses more, and idle ones spin as they start
    arguments = parser().parse_args(argv)
    from .output import say, warn

    module, function = arguments.handler.split(":")
    module = dagster_commands if module == "dagster" else f"{__package__}.{module}"
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, category, file, *_: warn(str(message)) if "tarifa" in file else None
            status: int | None = getattr(importlib.import_module(module), function)(arguments)
        sys.stdout.flush()
        return status or 0
    except TarifaError as error:
        say(f"{'Stopped' if error.exit_status == 1 else 'Error'}: {error}")
        return error.exit_status
    except BrokenPipeError:  # the reader, such as head, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        say(f"Error: {error}. Check the path, its permissions and the free space.")
        return TarifaError.exit_status
    except KeyboardInterrupt:
        say("Interrupted.")
        return 130
    except Exception:
        say(traceback.format_exc().rstrip())
        say("This is a fault in tarifa, not in your files. Please report it with the lines above.")
        return 3
    finally:
        gc.freeze()  # or leaving takes a second
