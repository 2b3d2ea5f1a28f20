"""`run`, `demo` and `ui`."""

import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from tarifa.cli.options import run_options
from tarifa.cli.output import say, warn
from tarifa.report.step import report
from tarifa.run import Run
from tarifa.spec.spec import Spec
from tarifa.steps.step import Headline
from tarifa.steps.tariff import tariff
from tarifa.steps.tariff_cells import tariff_cells
from tarifa.steps.tariff_version import TariffVersion, tariff_version
from tarifa.store.store import Store
from tarifa.tables import readable

from .progress import shown


def _near(path: Path) -> str:
    """The path from here where it lies below, quoted if a shell would split it."""
    text = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return f'"{text}"' if " " in text else text


def _price_lines(spec: Spec, price: Headline) -> dict[str, str]:
    if not spec.has_amounts:
        return {"Base": f"{price['base_risk_premium']:.4f} claims a year"}
    unit = f" {spec.currency}".rstrip()
    at_base = readable(price["base_risk_premium"], "premium")
    return {
        "Risk premium": f"{price['mean_risk_premium']:,.2f}{unit} on average, {at_base} at base",
        "Gross premium": f"{price['mean_gross_premium']:,.2f}{unit} on average",
    }


def _summary(run: Run) -> str:
    spec = run.setting.spec
    window = run.setting.window
    book = run.results.of(tariff_cells).headline
    priced = run.results.of(tariff)
    stored = run.results.of(tariff_version)
    lines = {"Window": str(window)} if spec.has_years else {}
    lines["Experience"] = (
        f"{book['exposure']:,.0f} years of exposure, {book['claims']:,} claims, frequency {book['frequency']:.2%}"
    )
    lines |= _price_lines(spec, priced.headline)
    if priced.headline["change"] is not None:
        lines["Change"] = f"{priced.headline['change']:+.1%} on the approved tariff of {window.tariff_year - 1}"
    lines["Factors"] = ", ".join(priced.tables["tariff"]["factor"].unique(maintain_order=True)) or "none"
    lines["Report"] = _near(run.results.of(report).path)
    name = stored.version.name
    title = f"Stored {name} as a draft" if stored.is_new else f"Nothing new to store: this is {name}"
    details = [f"  {label:<15}{text}" for label, text in lines.items()]
    return "\n".join([f"{title} (digest {stored.version.digest[:12]})", *details])


def _warnings(run: Run) -> list[str]:
    """Of the steps taken so far. Where too many rows are set aside, the error lists them."""
    findings = [finding for result in run.results.done.values() for finding in result.findings if finding.faults]
    too_many = any(finding.check == "set_aside_within_limit" for finding in findings)
    shown = [finding for finding in findings if not (too_many and finding.check == "rows_as_expected")]
    return [fault for finding in shown if not finding.blocking for fault in finding.faults]


def _execute(run: Run, spec: Path) -> None:
    try:
        with shown(run):
            from .execute import execute

            execute(run, spec)
    except BaseException:
        stored = run.results.done.get(tariff_version.name)
        if isinstance(stored, TariffVersion) and stored.is_new:
            say(f"{stored.version.name} was stored whole before this happened.")
        raise


def _price(arguments: Namespace, spec: Path, year: int, with_warnings: bool = True) -> Run:
    options = run_options(arguments)
    with ExitStack() as stack:
        run = Run(stack, spec, year, Store(arguments.store), options)
        if not options.spark:
            sys.setswitchinterval(0.0005)  # or the reader waits for the imports at every turn
            run.reader.read_ahead()
        try:
            _execute(run, spec)
        finally:
            for warning in _warnings(run) if with_warnings else ():
                warn(warning)
    print(_summary(run), flush=True)
    return run


def run(arguments: Namespace) -> None:
    _price(arguments, arguments.spec, arguments.year)


def demo(arguments: Namespace) -> None:
    from tarifa.demo.book import YEARS, write_demo

    store = Store(arguments.store)
    spec = write_demo(arguments.dir)
    say(f"Wrote a synthetic motor book and its spec to {arguments.dir}")
    first = _price(arguments, spec, YEARS[0], with_warnings=False).results.of(tariff_version).version.name
    store.approve(first, "tarifa demo")
    say(f"Approved {first}, so that the next year has a tariff to compare with.")
    results = _price(arguments, spec, YEARS[1]).results
    second = results.of(tariff_version).version.name
    commands = [
        "show tariff",
        f"quote {_near(arguments.dir.absolute() / 'risks.csv')} --version {second}",
        f"diff {first} {second}",
        f"audit {second}",
        "ui",
    ]
    store_flag = f" --store {_near(store.path)}" if arguments.store else ""
    print(f"\nOpen {_near(results.of(report).path)} in a browser, then try:")
    for command in commands:
        print(f"  tarifa {command}{store_flag}")


def ui(arguments: Namespace) -> None:
    from .ui import serve

    serve(Store(arguments.store), arguments.specs, arguments.port, arguments.workspace, say)
