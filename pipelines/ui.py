"""Dagster's web server and daemon, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from tarifa.errors import TarifaError
from tarifa.store.store import Store

from .instance import dagster_home, served_specs
from .products import build_definitions
from .resources import PricingResource

HOST = "127.0.0.1"
_LOG = "ui.log"
_WORKSPACE = (
    "load_from:\n  - python_module:\n      module_name: tarifa.pipelines.definitions\n      location_name: tarifa\n"
)


def _answers(port: int) -> bool:
    with suppress(OSError), socket.create_connection((HOST, port), timeout=1):
        return True
    return False


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))
        try:
            process.wait(60)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            process.kill()


def _start_dagster(store: Store, specs: list[Path], port: int, workspace: Path | None) -> subprocess.Popen[bytes]:
    home = dagster_home(store)
    if workspace is None:
        workspace = home / "workspace.yaml"
        workspace.write_text(_WORKSPACE, "utf-8")
    settings = {
        "DAGSTER_HOME": str(home),
        "TARIFA_STORE": str(store.path),
        "TARIFA_SPECS": os.pathsep.join(map(str, specs)),
        "PYTHONUTF8": "1",
    }
    flags = ["--workspace", str(workspace.absolute()), "--host", HOST, "--port", str(port)]
    with (home / _LOG).open("wb") as log:
        # In a group of its own, Dagster gets one signal to stop, from here, and not a second from the terminal.
        return subprocess.Popen(
            [sys.executable, "-m", "dagster", "dev", *flags],
            cwd=home,
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def _treat_signals_as_ctrl_c() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)


def _wait_for(process: subprocess.Popen[bytes], port: int, say: Callable[[str], None]) -> None:
    while process.poll() is None and not _answers(port):
        time.sleep(0.3)
    if process.poll() is None:
        say(f"Open http://{HOST}:{port} and press Ctrl+C here to stop.")
    while process.poll() is None:
        time.sleep(0.5)


def serve(store: Store, specs: Sequence[Path], port: int, workspace: Path | None, say: Callable[[str], None]) -> None:
    """Serve until interrupted or terminated."""
    paths = [path.absolute() for path in specs] or served_specs(store)
    if not paths:
        raise TarifaError(
            "There is no spec to serve. Name one, as in tarifa ui pricing.toml, or run tarifa demo first."
        )
    build_definitions(paths, PricingResource(store=str(store.path)))  # type: ignore[call-arg]
    if not 0 < port < 65536 or _answers(port):
        raise TarifaError(f"Port {port} is in use, or is no port. Choose another with --port.")
    log = dagster_home(store) / _LOG
    _treat_signals_as_ctrl_c()
    process = _start_dagster(store, paths, port, workspace)
    try:
        say(f"Starting Dagster; its log is {log}")
        _wait_for(process, port, say)
        raise TarifaError(f"Dagster stopped by itself. {log} says why.")
    except KeyboardInterrupt:
        say("Stopping Dagster.")
    finally:
        _stop(process)
