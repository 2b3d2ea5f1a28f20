"""`schedule.notify`: telling someone of a stored draft or a failure. Only the sensors call this."""

import os
import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path
from typing import Any

import dagster as dg

from tarifa.store.store import Store
from tarifa.terminal import inert

from . import tags
from .dead_runs import CUT_SHORT, step_errors

SECONDS_TO_ANSWER = 30  # Dagster gives a sensor a minute
MOST_FAILURES = 5
_LONGEST_REASON = 1500
_WHEN_CUT_SHORT = (
    f"{CUT_SHORT} It may have been stopped, or have run out of memory. "
    "A scheduled run that has stored nothing is made again, three times in all."
)
_SCHEDULE_TABLE = re.compile(r"^\s*\[schedule\].*?(?=^\s*\[|\Z)", re.MULTILINE | re.DOTALL)


def _command(spec_path: Path) -> list[str]:
    """Read on its own, so that it is found in a spec that is wrong elsewhere."""
    try:
        content = spec_path.read_bytes()
        text = content.decode("utf-16" if b"\0" in content[:4] else "utf-8-sig", "replace")
        try:
            written = tomllib.loads(text)["schedule"]["notify"]
        except tomllib.TOMLDecodeError:
            written = tomllib.loads("".join(_SCHEDULE_TABLE.findall(text)))["schedule"]["notify"]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    if isinstance(written, list):
        return [str(word) for word in written]
    if os.name == "nt":  # where a backslash is no escape
        return [word.strip('"') for word in shlex.split(str(written), posix=False)]
    return shlex.split(str(written))


def _program(folder: Path, name: str) -> str | None:
    return shutil.which(folder / name) or shutil.which(name)


def missing_program(spec_path: Path) -> str | None:
    """What to say at the start, since a command that cannot run cannot tell anyone so."""
    try:
        words = _command(spec_path)
    except ValueError as error:
        return f"{spec_path}: schedule.notify cannot be split into words ({error}), so nobody will be told."
    if words and not _program(spec_path.absolute().parent, words[0]):
        return f"{spec_path}: schedule.notify names {words[0]!r}, which is no program here, so nobody will be told."
    return None


def tell(spec_path: Path, message: str) -> str | None:
    """Run the spec's command, if it has one, in its folder. Returns what went wrong."""
    folder = spec_path.absolute().parent
    try:
        if not (words := _command(spec_path)):
            return None
        program = _program(folder, words[0]) or words[0]
        done = subprocess.run(
            [program, *words[1:]],
            input=(inert(message) + "\n").encode(),
            cwd=folder,
            stdout=subprocess.DEVNULL,
            timeout=SECONDS_TO_ANSWER,
        )
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        return f"schedule.notify failed: {error}."
    return f"schedule.notify ended with status {done.returncode}." if done.returncode else None


def _events(instance: dg.DagsterInstance, run: dg.DagsterRun, kind: dg.DagsterEventType) -> list[Any]:
    return [entry.dagster_event for entry in instance.all_logs(run.run_id, of_type=kind)]


def _new_version(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str | None:
    for event in _events(instance, run, dg.DagsterEventType.ASSET_MATERIALIZATION):
        shown = event.materialization.metadata
        if "stored_now" in shown and shown["stored_now"].value:
            return str(shown["version"].value)
    return None


def _of_a_draft(store: Store, name: str) -> str:
    version = store.version(name)
    headline = version.manifest["headline"]
    lines = [f"tarifa stored {name} as a draft. It is not approved."]
    if version.rating.in_money:
        lines.append(f"Mean gross premium: {headline['mean_gross_premium']:,.2f} {version.rating.currency}".rstrip())
    if headline["change"] is not None:
        lines.append(f"Change: {headline['change']:+.1%} on {version.manifest['previous']}")
    lines.append(f"Warnings: {len(version.table('warnings'))}")
    report = store.path / "reports" / f"{name}.html"
    lines.append(f"Report: {report}" if report.exists() else f"For its report: tarifa export {name} --to {name}.html")
    return "\n".join(lines)


def _reason(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str:
    for event in _events(instance, run, dg.DagsterEventType.ASSET_CHECK_EVALUATION):
        check = event.event_specific_data
        if not check.passed and check.severity == dg.AssetCheckSeverity.ERROR:
            return re.sub(r"\\(\W|_)", r"\1", check.description)  # it was escaped as Markdown
    return next(iter(step_errors(instance, run)), _WHEN_CUT_SHORT)


def _summary(instance: dg.DagsterInstance, run: dg.DagsterRun, product: Any, store: Store) -> str | None:
    parts = []
    if run.status == dg.DagsterRunStatus.FAILURE:
        reason = _reason(instance, run).strip()[:_LONGEST_REASON]
        parts.append(
            f"tarifa failed to price {product.spec.name} for {run.tags.get(tags.YEAR)}.\n{reason}\nRun: {run.run_id}"
        )
    if (name := _new_version(instance, run)) and name in store.version_names():
        parts.append(_of_a_draft(store, name))
    return "\n\n".join(parts) or None


def tell_of_a_run(instance: dg.DagsterInstance, product: Any, store: Store) -> str | None:
    """Of the oldest that the service has ended and not told of. Returns what went wrong."""
    ended = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE]
    for run in reversed(instance.get_runs(dg.RunsFilter(tags={tags.PRODUCT: product.key}, statuses=ended), limit=100)):
        told = run.tags.get(tags.TOLD, "0")
        if tags.BY_COMMAND in run.tags or told in ("yes", str(MOST_FAILURES)):
            continue
        summary = _summary(instance, run, product, store)
        failure = tell(product.path, summary) if summary else None
        instance.add_run_tags(run.run_id, {tags.TOLD: str(int(told) + 1) if failure else "yes"})
        if failure:
            instance.report_engine_event(failure, run)
        if summary:
            return failure
    return None
