"""The annual tick."""

import datetime as dt
import zoneinfo
from pathlib import Path
from typing import Any

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.spec.spec import Spec, SpecFile
from tarifa.spec.window import newest_closed_year
from tarifa.store.store import Store

from .attempts import Attempts, run_request
from .extracts import Extracts, last_day_read

DAYS_AFTER_CUTOFF = 15
_MOMENT = "%Y-%m-%dT%H:%M%z"


def cron_of(spec: Spec) -> str:
    day = last_day_read(spec, 2001 + spec.experience.lag) + dt.timedelta(DAYS_AFTER_CUTOFF)
    return spec.schedule.cron or f"0 6 {min(day.day, 28) if day.month == 2 else day.day} {day.month} *"


def refuse_wrong_cron(path: Path, spec: Spec) -> None:
    try:
        if spec.schedule.cron:
            dg.ScheduleDefinition(job_name="any", cron_schedule=spec.schedule.cron)
    except dg.DagsterInvalidDefinitionError:
        raise TarifaError(
            f'{path}: schedule.cron is {spec.schedule.cron!r}. Give five fields, such as "0 6 15 1 *".'
        ) from None


def newest_year(spec: Spec, now: dt.datetime) -> int:
    """The latest tariff year whose window had ended, and whose claims had been valued, before this day."""
    today = now.astimezone(zoneinfo.ZoneInfo(spec.schedule.timezone)).date()
    year = newest_closed_year(spec, today)
    while last_day_read(spec, year) >= today:
        year -= 1
    return year


def first_tick(spec: Spec, year: int) -> dt.datetime:
    """The first at which this year is the newest."""
    zone = spec.schedule.timezone
    start = dt.datetime.combine(last_day_read(spec, year) + dt.timedelta(1), dt.time(), zoneinfo.ZoneInfo(zone))
    ticks = dg.TimeWindowPartitionsDefinition(start=start, fmt=_MOMENT, cron_schedule=cron_of(spec), timezone=zone)
    with dg.partition_loading_context(effective_dt=start + dt.timedelta(days=20 * 366)):
        first = ticks.get_first_partition_key()
    return dt.datetime.strptime(str(first), _MOMENT).astimezone(start.tzinfo)


def at_a_tick(
    product: Any, store: Store, instance: dg.DagsterInstance | None, now: dt.datetime
) -> dg.RunRequest | dg.SkipReason:
    """A year's first tick leaves it alone if it has a version. Later ticks price it again if anything has changed.

    Where files are awaited the run fails, which is how anyone hears that they are late.
    """
    spec = SpecFile.load(product.path).spec
    year = newest_year(spec, now)
    extracts = Extracts.of(product.path, year)
    attempts = Attempts.of(product, year, store, instance)
    if attempts.versions and (extracts.awaited or now < first_tick(spec, year) + dt.timedelta(minutes=1)):
        return dg.SkipReason(f"Tariff year {year} is priced: {', '.join(attempts.versions)}.")
    if abs(now.timestamp() - extracts.last_written) < 60 * spec.schedule.quiet_minutes:
        return dg.SkipReason(f"The files for tariff year {year} are still changing.")
    if reason := attempts.reason_not_to_run(extracts):
        return dg.SkipReason(reason)
    return run_request(extracts)


def annual_schedule(product: Any, job: Any, store: str | None) -> dg.ScheduleDefinition:
    def tick(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        instance = context.instance if context.instance_ref else None
        return at_a_tick(product, Store(store), instance, context.scheduled_execution_time)

    return dg.ScheduleDefinition(
        name=f"annual_{product.key}",
        job=job,
        cron_schedule=cron_of(product.spec),
        execution_timezone=product.spec.schedule.timezone,
        execution_fn=tick,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Prices the newest tariff year whose window has closed, and stores a draft.",
    )
