"""One of Dagster's programs, as a process that ends with the service, and takes its workers with it.

Run as a module, this is that process: `python -m tarifa.pipelines.processes LOCK PROGRAM ARGUMENT ...`.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import IO

from filelock import FileLock, Timeout

Process = subprocess.Popen[bytes]

_SECONDS_TO_STOP = 8


def start(
    program: str, arguments: list[str], lock: Path, folder: Path, settings: dict[str, str], log: IO[bytes]
) -> Process:
    """In a group of its own, so that Ctrl+C reaches only the service. It ends itself once nobody holds the `lock`."""
    return subprocess.Popen(
        [sys.executable, "-m", __name__, str(lock), program, *arguments],
        cwd=folder,
        env=os.environ | settings,
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _kill_with_its_workers(pid: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/PID", str(pid), "/T", "/F"], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def stop(processes: list[Process]) -> None:
    """Windows has no signal for a process without a console, so there they get no time to tidy up."""
    try:
        if sys.platform != "win32":
            for process in processes:
                process.send_signal(signal.SIGINT)
            deadline = time.monotonic() + _SECONDS_TO_STOP
            while time.monotonic() < deadline and any(process.poll() is None for process in processes):
                time.sleep(0.1)
    finally:
        for process in processes:
            _kill_with_its_workers(process.pid)
            process.wait()


def _is_held(lock: Path) -> bool:
    try:
        with FileLock(lock, timeout=0):
            return False
    except (Timeout, OSError):  # a share that is away for a moment is no reason to stop
        return True


def _end_with_the_service(lock: Path) -> None:
    while _is_held(lock):
        time.sleep(1)
    _kill_with_its_workers(os.getpid())


if __name__ == "__main__":
    _, _lock, _program, *_arguments = sys.argv
    threading.Thread(target=_end_with_the_service, args=[Path(_lock)], daemon=True).start()
    sys.argv = [_program, *_arguments]
    entry_points(group="console_scripts")[_program].load()()
