"""Runs whose process has died. Dagster does not notice, and they would hold up its queue for good."""

import os
import socket
import time

import dagster as dg

from tarifa.store.store import Store
from tarifa.store.workspace import WORK, is_alive

from . import tags
from .history import HOME

_STATUS = dg.DagsterRunStatus
UNDER_WAY = [_STATUS.NOT_STARTED, _STATUS.STARTING, _STATUS.STARTED, _STATUS.CANCELING]
CUT_SHORT = "Its process ended before the run did."
_SECONDS_TO_START = 300  # within which a run takes its workspace
_SECONDS_TO_FINISH = 3  # within which it ends after giving that up


def _is_the_stores(instance: dg.DagsterInstance, store: Store) -> bool:
    return os.path.realpath(instance.root_directory) == os.path.realpath(store.path / HOME)


def _is_dead(record: dg.RunRecord, instance: dg.DagsterInstance, store: Store, seconds_to_start: float) -> bool:
    """In a deployment of the user's own, only tarifa's runs on this machine are judged."""
    run = record.dagster_run
    is_the_stores = _is_the_stores(instance, store)
    if tags.WORKSPACE not in run.tags:
        return is_the_stores and time.time() - record.update_timestamp.timestamp() > seconds_to_start
    if not (is_the_stores or run.tags.get(tags.HOST) == socket.gethostname()):
        return False
    if not (store.path / WORK / run.tags[tags.WORKSPACE]).exists():
        time.sleep(_SECONDS_TO_FINISH)
    return not is_alive(store, run.tags[tags.WORKSPACE])


def fail_dead_runs(instance: dg.DagsterInstance, store: Store, seconds_to_start: float = _SECONDS_TO_START) -> None:
    for record in instance.get_run_records(dg.RunsFilter(statuses=UNDER_WAY)):
        if not _is_dead(record, instance, store, seconds_to_start):
            continue
        run = instance.get_run_by_id(record.dagster_run.run_id)
        if run and run.status == _STATUS.CANCELING:
            instance.report_run_canceled(run)
        elif run and not run.is_finished:
            instance.report_run_failed(run, CUT_SHORT)


def step_errors(instance: dg.DagsterInstance, run: dg.DagsterRun) -> list[str]:
    """The root of each step's failure, but for interruptions. A failed run that has none was cut short."""
    messages = []
    for entry in instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE):
        error = entry.get_dagster_event().step_failure_data.error
        while error and error.cause:
            error = error.cause
        if error and not any(sign in error.message for sign in ("InterruptedError", "Query interrupted")):
            messages.append(error.message.removeprefix("dagster._core.definitions.events.Failure: "))
    return messages
