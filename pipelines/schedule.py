"""The annual run."""

import datetime as dt
import zoneinfo
from typing import Any

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.spec.spec import Spec, SpecFile
from tarifa.spec.values import day_in
from tarifa.spec.window import newest_closed_year

DAYS_AFTER_CUTOFF = 15


def cron_of(spec: Spec) -> str:
    day = day_in(2001, spec.experience.cutoff) + dt.timedelta(DAYS_AFTER_CUTOFF)
    return spec.schedule.cron or f"0 6 {day.day} {day.month} *"


def annual_schedule(product: Any, job: Any) -> dg.ScheduleDefinition:
    zone = product.spec.schedule.timezone

    def newest_year(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        today = context.scheduled_execution_time.astimezone(zoneinfo.ZoneInfo(zone)).date()
        return dg.RunRequest(partition_key=str(newest_closed_year(SpecFile.load(product.path).spec, today)))

    try:
        return dg.ScheduleDefinition(
            name=f"annual_{product.key}",
            job=job,
            cron_schedule=cron_of(product.spec),
            execution_timezone=zone,
            execution_fn=newest_year,
            default_status=dg.DefaultScheduleStatus.RUNNING,
            description="Prices the newest tariff year whose window has closed, and stores a draft.",
        )
    except dg.DagsterInvalidDefinitionError:
        cron = product.spec.schedule.cron
        raise TarifaError(
            f'{product.path}: schedule.cron is {cron!r}. Give five fields, such as "0 6 15 1 *".'
        ) from None
