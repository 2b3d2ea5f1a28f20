"""A run's progress: a line for each step, and on a terminal a bar below them."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

from tarifa.pricing.steps import STEPS, Outcome
from tarifa.run import Run


@contextmanager
def shown(run: Run) -> Iterator[None]:
    console, total = Console(stderr=True, highlight=False, markup=False, soft_wrap=True), len(run.derivation.needs)
    columns = (
        SpinnerColumn("line"),
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False)
    task, done, started, over = bar.add_task("Starting Dagster", total=total), 0, 0.0, threading.Event()

    def watch(step: str, outcome: Outcome | None) -> None:
        nonlocal done, started
        if outcome is None:
            started = time.monotonic()
            bar.update(task, description=STEPS[step].doing)
        else:
            done += 1
            bar.update(task, completed=done)
            console.print(f"[{done:>2}/{total}] {STEPS[step].doing:<38}{time.monotonic() - started:6.1f} s")

    def follow_the_engine() -> None:
        while not over.wait(0.25):
            bar.update(task, completed=max(done + 0.99 * run.derivation.engine.progress, bar.tasks[0].completed))

    run.watch = watch
    if console.is_terminal:
        threading.Thread(target=follow_the_engine, daemon=True).start()
    try:
        with bar:
            yield
    finally:
        over.set()
