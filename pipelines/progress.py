"""A run's progress: a line for each step, and on a terminal a bar below them."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

from tarifa.run import Run, steps_of
from tarifa.steps.step import Result, Step
from tarifa.terminal import inert


class _Bar:
    def __init__(self, run: Run) -> None:
        self._engine = run.setting.engine
        self._total = sum(len(step.taken_for(run.setting.spec)) for step in steps_of(run.setting.spec))
        self._done = 0
        self.over = threading.Event()
        self.console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
        self.progress = Progress(
            SpinnerColumn("line"),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self.console,
            transient=True,
            disable=not self.console.is_terminal,
            redirect_stdout=False,
        )
        self._task = self.progress.add_task("Starting Dagster", total=self._total)

    @contextmanager
    def watch(self, step: Step[..., Result]) -> Iterator[None]:
        started = time.monotonic()
        self.progress.update(self._task, description=inert(step.doing))
        yield
        self._done += 1
        self.progress.update(self._task, completed=self._done)
        self.console.print(
            f"[{self._done:>2}/{self._total}] {inert(step.doing):<42}{time.monotonic() - started:6.1f} s"
        )

    def follow_the_engine(self) -> None:
        while not self.over.wait(0.25):
            reached = self._done + 0.99 * self._engine.progress
            self.progress.update(self._task, completed=max(reached, self.progress.tasks[0].completed))


@contextmanager
def shown(run: Run) -> Iterator[None]:
    bar = _Bar(run)
    run.watcher = bar.watch
    if bar.console.is_terminal:
        threading.Thread(target=bar.follow_the_engine, daemon=True).start()
    try:
        with bar.progress:
            yield
    finally:
        bar.over.set()
