"""`run`, `demo` and `ui`."""

import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from tarifa.cli.options import run_options
from tarifa.cli.output import say, warn
from tarifa.run import Run
from tarifa.store.store import Store
from tarifa.tables import readable

from .progress import shown


def _near(path: Path) -> str:
    """The path from here where it lies below, quoted if a shell would split it."""
    text = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return f'"{text}"' if " " in text else text


def _summary(run: Run) -> str:
    assert run.version and run.report
    derivation, outcomes = run.derivation, run.derivation.outcomes
    book, price, unit = (
        outcomes["tariff_cells"].headline,
        outcomes["tariff"].headline,
        f" {derivation.spec.currency}".rstrip(),
    )
    lines = {"Window": str(derivation.window)} if derivation.spec.has_years else {}
    lines["Experience"] = (
        f"{book['exposure']:,.0f} years of exposure, {book['claims']:,} claims, frequency {book['frequency']:.2%}"
    )
    if derivation.spec.has_amounts:
        lines["Risk premium"] = (
            f"{price['mean_risk_premium']:,.2f}{unit} on average, "
            f"{readable(price['base_risk_premium'], 'premium')} at base"
        )
        lines["Gross premium"] = f"{price['mean_gross_premium']:,.2f}{unit} on average"
    else:
        lines["Base"] = f"{price['base_risk_premium']:.4f} claims a year"
    if price["change"] is not None:
        lines["Change"] = f"{price['change']:+.1%} on the approved tariff of {derivation.window.tariff_year - 1}"
    lines["Factors"] = ", ".join(derivation.rating.tables()["tariff"]["factor"].unique(maintain_order=True)) or "none"
    lines["Report"] = _near(run.report)
    title = (
        f"Stored {run.version.name} as a draft" if run.is_new else f"Nothing new to store: this is {run.version.name}"
    )
    return "\n".join(
        [f"{title} (digest {run.version.digest[:12]})", *(f"  {name:<15}{text}" for name, text in lines.items())]
    )


def _price(arguments: Namespace, spec: Path, year: int, warnings: bool = True) -> Run:
    options = run_options(arguments)
    with ExitStack() as stack:
        run = Run(stack, spec, year, Store(arguments.store), options)
        if not options.spark:
            sys.setswitchinterval(0.0005)  # or the reader waits for the imports at every turn
            run.read_ahead()
        try:
            with shown(run):
                from .execute import execute

                execute(run, spec)
        except BaseException:
            if run.version and run.is_new:
                say(f"{run.version.name} was stored whole before this happened.")
            raise
        finally:
            findings = [finding for outcome in run.derivation.outcomes.values() for finding in outcome.findings]
            blocked = {finding.check for finding in findings if finding.blocking and finding.faults}
            for finding in findings if warnings else ():
                if not finding.blocking and not (
                    finding.check == "rows_as_expected" and "set_aside_within_limit" in blocked
                ):
                    for fault in finding.faults:
                        warn(fault)
    print(_summary(run), flush=True)
    return run


def run(arguments: Namespace) -> None:
    _price(arguments, arguments.spec, arguments.year)


def demo(arguments: Namespace) -> None:
    from tarifa.demo.book import YEARS, write_demo

    spec = write_demo(arguments.dir)
    say(f"Wrote a synthetic motor book and its spec to {arguments.dir}")
    first = _price(arguments, spec, YEARS[0], warnings=False)
    assert first.version
    first.store.approve(first.version.name, "tarifa demo")
    say(f"Approved {first.version.name}, so that the next year has a tariff to compare with.")
    second = _price(arguments, spec, YEARS[1])
    assert second.version and second.report
    name, store = second.version.name, f" --store {_near(second.store.path)}" if arguments.store else ""
    steps = [
        "show tariff",
        f"quote {_near(arguments.dir.absolute() / 'risks.csv')} --version {name}",
        f"diff {first.version.name} {name}",
        f"audit {name}",
        "ui",
    ]
    print(
        f"\nOpen {_near(second.report)} in a browser, then try:",
        *(f"  tarifa {step}{store}" for step in steps),
        sep="\n",
    )


def ui(arguments: Namespace) -> None:
    from .ui import serve

    serve(Store(arguments.store), arguments.specs, arguments.port, arguments.workspace, say)
