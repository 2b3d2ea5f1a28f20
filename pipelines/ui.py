"""The service: Dagster's web server on loopback, and its daemon."""

import os
import signal
import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from tarifa.cli.output import say, warn
from tarifa.durable import move
from tarifa.errors import TarifaError
from tarifa.resources import resources_explained
from tarifa.store.store import Store
from tarifa.store.workspace import HELD, workspace

from . import processes
from .dead_runs import fail_dead_runs
from .history import HOME, dagster_home, damage_in, set_aside
from .instance import open_instance
from .notify import missing_program
from .plain_path import keep_in_use, plain_path
from .products import load_products
from .spec_list import served_specs

HOST = "127.0.0.1"
_LOG = "ui.log"
_QUIET = ("--log-level", "warning", "--code-server-log-level", "error")  # the log may grow for years
_WORKSPACE = (
    "load_from:\n  - python_module:\n      module_name: tarifa.pipelines.definitions\n      location_name: tarifa\n"
)


def _answers(port: int) -> bool:
    with suppress(OSError), socket.create_connection((HOST, port), timeout=1):
        return True
    return False


def _treat_signals_as_ctrl_c() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)


def _checked_specs(store: Store, specs: Sequence[Path]) -> list[Path]:
    paths = [path.absolute() for path in specs] or served_specs(store)
    if not paths:
        raise TarifaError(
            "There is no spec to serve. Name one, as in tarifa ui pricing.toml, or run tarifa demo first."
        )
    loaded = load_products(paths)
    if not loaded.products:
        raise TarifaError("\n".join(loaded.faults.values()))
    for fault in loaded.faults.values():
        warn(f"{fault} The other specs are served.")
    for fault in filter(None, map(missing_program, paths)):
        warn(fault)
    return paths


def _sound_home(store: Store) -> Path:
    home = dagster_home(store)
    if damage := damage_in(home):
        set_aside(store, damage)
    with open_instance(store), suppress(OSError):
        move(home / _LOG, home / f"{_LOG}.before")
    (home / "workspace.yaml").write_text(_WORKSPACE, "utf-8")
    return home


def _started(
    stack: ExitStack, store: Store, home: Path, specs: list[Path], port: int, own_workspace: Path | None
) -> dict[str, processes.Process]:
    """The web server and the daemon, which stop when the stack is left. `home` is a plain path to Dagster's folder."""
    lock = stack.enter_context(workspace(store)) / HELD
    log = stack.enter_context((home / _LOG).open("ab"))
    settings = {
        "DAGSTER_HOME": str(home),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "TARIFA_STORE": str(store.path),
        "TARIFA_SPECS": os.pathsep.join(map(str, specs)),
        "TARIFA_SERVICE": "1",
        "PYTHONUTF8": "1",
    }
    shared = ["--workspace", str((own_workspace or home / "workspace.yaml").absolute()), *_QUIET]
    programs = {"dagster-webserver": ["--host", HOST, "--port", str(port)], "dagster-daemon": ["run"]}
    running: dict[str, processes.Process] = {}
    stack.callback(_stop, store, running)
    for program, arguments in programs.items():
        running[program] = processes.start(program, [*arguments, *shared], lock, home, settings, log)
    return running


def _stop(store: Store, running: dict[str, processes.Process]) -> None:
    """A run under way is killed, and made again when the service is back."""
    say("Stopping Dagster.")
    processes.stop(list(running.values()))
    with open_instance(store) as instance:
        fail_dead_runs(instance, store, seconds_to_start=0)


def _wait(seconds: float, running: dict[str, processes.Process], log: Path) -> None:
    time.sleep(seconds)
    for program, process in running.items():
        if process.poll() is not None:
            raise TarifaError(f"{program} stopped by itself. {log} says why.")


def serve(store: Store, specs: Sequence[Path], port: int, own_workspace: Path | None) -> None:
    """Serve until interrupted or terminated."""
    paths = _checked_specs(store, specs)
    if not 0 < port < 65536 or _answers(port):
        raise TarifaError(f"Port {port} is in use, or is no port. Choose another with --port.")
    log = store.path / HOME / _LOG
    _treat_signals_as_ctrl_c()
    with resources_explained(store.path), ExitStack() as stack, suppress(KeyboardInterrupt):
        home = stack.enter_context(plain_path(_sound_home(store)))
        say(f"Starting Dagster; its log is {log}")
        running = _started(stack, store, home, paths, port, own_workspace)
        while not _answers(port):
            _wait(0.3, running, log)
        say(f"Open http://{HOST}:{port} and press Ctrl+C here to stop.")
        while True:
            _wait(2, running, log)
            keep_in_use(home)
