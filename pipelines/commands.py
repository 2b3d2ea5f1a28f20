"""`run`, `demo` and `ui`."""

import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from tarifa.cli.options import run_options
from tarifa.cli.output import print_text, say, warn
from tarifa.report.step import report
from tarifa.run import Run
from tarifa.spec.spec import Spec
from tarifa.steps.step import Headline, warnings_of
from tarifa.steps.tariff import Tariff
from tarifa.steps.tariff_cells import tariff_cells
from tarifa.steps.tariff_version import TariffVersion, tariff_version
from tarifa.steps.whole_tariff import final_tariff
from tarifa.store.store import Store
from tarifa.tables import readable, value_of

from .progress import shown


def _near(path: Path) -> str:
    """The path from here where it lies below, quoted if a shell would split it."""
    text = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return f'"{text}"' if " " in text else text


def _peril_lines(spec: Spec, priced: Tariff) -> dict[str, str]:
    def shown(premium: object) -> str:
        return f"{premium:,.2f} {spec.currency}".rstrip() if spec.has_amounts else f"{premium:.4f} claims a year"

    lines = {}
    for peril, rated in zip(priced.tables["perils"].iter_rows(named=True), priced.rating.perils, strict=True):
        factors = ", ".join(factor.name for factor in rated.factors) or "no factor"
        experience = f"{peril['claims']:,} claims in {peril['exposure']:,.0f} years"
        lines[f"- {rated.name}"] = f"{shown(peril['risk_premium'])} from {experience}, by {factors}"
    means = {"Risk premium": "mean_risk_premium"} | (
        {"Gross premium": "mean_gross_premium"} if spec.has_amounts else {}
    )
    return lines | {label: f"{shown(priced.headline[key])} on average" for label, key in means.items()}


def _price_lines(spec: Spec, price: Headline) -> dict[str, str]:
    if not spec.has_amounts:
        return {"Base": f"{readable(price['base_risk_premium'], 'base_frequency')} claims a year"}
    unit = f" {spec.currency}".rstrip()
    at_base = readable(price["base_risk_premium"], "base_risk_premium")
    return {
        "Risk premium": f"{price['mean_risk_premium']:,.2f}{unit} on average, {at_base} at base",
        "Gross premium": f"{price['mean_gross_premium']:,.2f}{unit} on average",
    }


def _summary(run: Run) -> str:
    spec = run.setting.spec
    window = run.setting.window
    priced = final_tariff(run.results)
    stored = run.results.of(tariff_version)
    lines = {"Window": str(window)} if spec.has_years else {}
    if spec.perils:
        lines |= _peril_lines(spec, priced)
    else:
        book = run.results.of(tariff_cells).headline
        lines["Experience"] = (
            f"{book['exposure']:,.0f} years of exposure, {book['claims']:,} claims, frequency {book['frequency']:.2%}"
        )
        lines |= _price_lines(spec, priced.headline)
    if priced.headline["change"] is not None:
        lines["Change"] = f"{priced.headline['change']:+.1%} on the approved tariff of {window.tariff_year - 1}"
    summary = priced.tables.get("change_summary")
    if summary is not None and (indicated := value_of(summary, against="current", statistic="change")) is not None:
        lines["Indicated"] = f"{indicated:+.1%} on the premiums charged in {window.last_day.year}"
    if not spec.perils:
        lines["Factors"] = ", ".join(priced.tables["tariff"]["factor"].unique(maintain_order=True)) or "none"
    lines["Report"] = _near(run.results.of(report).path)
    name = stored.version.name
    title = f"Stored {name} as a draft" if stored.is_new else f"Nothing new to store: this is {name}"
    details = [f"  {label:<14} {text}" for label, text in lines.items()]
    return "\n".join([f"{title} (digest {stored.version.digest[:12]})", *details])


def _warnings(run: Run) -> list[str]:
    """Of the steps taken so far. Where too many rows are set aside, the error lists them."""
    done = run.results.everything_done
    too_many = any(
        finding.check == "set_aside_within_limit" and finding.faults
        for _, result in done
        for finding in result.findings
    )
    return [message for _, check, message in warnings_of(done) if not (too_many and check == "rows_as_expected")]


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


def _warn_of_another_comparison(run: Run) -> None:
    """A version that was stored before keeps the comparison that it was stored with."""
    version = run.results.of(tariff_version).version
    then, now = version.manifest["previous"], run.setting.previous_name
    if now and then != now:
        warn(
            f"The change above is on {now}, but the tables and report of {version.name} compare with "
            f"{then or 'no tariff'}. For the rest: tarifa diff {now} {version.name}"
        )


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
    print_text(_summary(run))
    _warn_of_another_comparison(run)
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
    print_text(f"\nOpen {_near(results.of(report).path)} in a browser, then try:")
    for command in commands:
        print_text(f"  tarifa {command}{store_flag}")


def ui(arguments: Namespace) -> None:
    from .ui import serve

    serve(Store(arguments.store), arguments.specs, arguments.port, arguments.workspace)
