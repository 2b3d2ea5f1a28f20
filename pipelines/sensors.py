"""The service's watch over each spec: dead runs, news to tell, and a closed year whose files have come."""

import datetime as dt
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.hashing import hash_bytes
from tarifa.spec.spec import Spec, SpecFile
from tarifa.store.store import Store

from .attempts import Attempts, run_request
from .dead_runs import fail_dead_runs
from .extracts import Extracts, has_files_by_year
from .notify import tell, tell_of_a_run
from .schedule import first_tick, newest_year

_SECONDS_APART = 15
_SECONDS_AROUND_A_TICK = 90  # in which the schedule, and not the sensor, starts a run


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


@dataclass
class _Memory:
    """What a sensor keeps between its looks: the `first_year` that it watched, and what it has `told`.

    `seen` has, for each year that is awaited, the state of its files and since when they have been so.
    """

    first_year: int | None = None
    seen: dict[str, tuple[str, float]] = field(default_factory=dict)
    told: str = ""

    @classmethod
    def of(cls, cursor: str | None) -> Self:
        try:
            return cls(**json.loads(cursor or "{}"))
        except (ValueError, TypeError):  # the UI lets a cursor be edited
            return cls()

    def seconds_unchanged(self, extracts: Extracts) -> float:
        """By the service's own clock, since a copy keeps a file's old date."""
        state, since = self.seen.get(str(extracts.year), ("", 0.0))
        if state != extracts.state:
            since = now().timestamp()
            self.seen[str(extracts.year)] = (extracts.state, since)
        return now().timestamp() - since

    def tell_once(self, spec_path: Path, news: str) -> None:
        if self.told != news and not tell(spec_path, news):
            self.told = news


def _when_priced(product: Any, attempts: Attempts, extracts: Extracts, memory: _Memory) -> str:
    priced = f"Tariff year {attempts.year} is priced: {', '.join(attempts.versions)}."
    if extracts.awaited or not attempts.files_have_changed(extracts):
        return priced
    command = f"tarifa run {product.path} --year {attempts.year}"
    changed = f"{priced} Its files have changed since. If they were not yet whole, run it again: {command}"
    memory.tell_once(product.path, changed)
    return changed


def _for_year(product: Any, spec: Spec, attempts: Attempts, memory: _Memory) -> dg.RunRequest | str:
    """A run, or why there is none."""
    year = attempts.year
    extracts = Extracts.of(product.path, year)
    if attempts.versions:
        memory.seen.pop(str(year), None)
        is_its_own = has_files_by_year(spec)
        return _when_priced(product, attempts, extracts, memory) if is_its_own else f"Tariff year {year} is priced."
    if extracts.awaited:
        return extracts.waiting
    is_quiet = memory.seconds_unchanged(extracts) >= 60 * spec.schedule.quiet_minutes
    tick = first_tick(spec, year)
    seconds_past_tick = (now() - tick).total_seconds()
    if abs(seconds_past_tick) < _SECONDS_AROUND_A_TICK or (seconds_past_tick < 0 and not has_files_by_year(spec)):
        return f"Tariff year {year} is due at {tick:%Y-%m-%d %H:%M %Z}."
    if reason := attempts.reason_not_to_run(extracts):
        return reason
    if not is_quiet:
        return f"The files for tariff year {year} must stay unchanged for {spec.schedule.quiet_minutes:g} minutes."
    return run_request(extracts)


def _next_run(product: Any, store: Store, instance: dg.DagsterInstance, memory: _Memory) -> dg.RunRequest | str:
    """Where each year has its own files, those of a year that passed in an outage are still priced."""
    spec = SpecFile.load(product.path).spec
    newest = newest_year(spec, now())
    memory.first_year = min(memory.first_year or newest, newest)
    reasons = []
    for year in range(memory.first_year if has_files_by_year(spec) else newest, newest + 1):
        attempts = Attempts.of(product, year, store, instance)
        if attempts.versions and year < newest:
            continue
        outcome = _for_year(product, spec, attempts, memory)
        if not isinstance(outcome, str):
            return outcome
        reasons.append(outcome)
    return " ".join(reasons)


def extracts_sensor(product: Any, job: Any, store_path: str | None) -> dg.SensorDefinition:
    def look(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        memory = _Memory.of(context.cursor)
        untold = None
        try:
            store = Store(store_path)
            fail_dead_runs(context.instance, store)
            untold = tell_of_a_run(context.instance, product, store)
            outcome = _next_run(product, store, context.instance, memory)
        except (TarifaError, OSError) as error:
            outcome = f"tarifa cannot price {product.spec.name}. {error}"
            memory.tell_once(product.path, outcome)
        context.update_cursor(json.dumps(asdict(memory)))
        return dg.SkipReason(f"{outcome} {untold or ''}".strip()) if isinstance(outcome, str) else outcome

    return dg.SensorDefinition(
        name=f"extracts_{product.key}",
        job=job,
        evaluation_fn=look,
        minimum_interval_seconds=_SECONDS_APART,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Prices a closed year once, when its files are there and have stopped changing.",
    )


def broken_spec_sensor(path: Path, fault: str, store_path: str | None) -> dg.SensorDefinition:
    """It stands in the UI for a product that could not be loaded."""

    def look(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        memory = _Memory.of(context.cursor)
        news = f"tarifa cannot load a spec, and will not price it. {fault}"
        memory.tell_once(path, news)
        context.update_cursor(json.dumps(asdict(memory)))
        fail_dead_runs(context.instance, Store(store_path))
        return dg.SkipReason(news)

    return dg.SensorDefinition(
        name=f"broken_{re.sub('[^A-Za-z0-9]', '_', path.stem)}_{hash_bytes(str(path).encode())[:4]}",
        evaluation_fn=look,
        minimum_interval_seconds=_SECONDS_APART,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="This spec has a fault, which the last tick names. Mend it, and reload the definitions.",
    )
