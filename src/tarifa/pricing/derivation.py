"""Working a tariff out, step by step. A run and an audit both go this way; neither stores anything here."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property, partial

import polars as pl
from threadpoolctl import threadpool_limits

from ..bonus_malus import CountFits, Scale
from ..errors import CheckFailedError
from ..findings import Finding
from ..ingest.records import Staged
from ..rows.accounts import Accounts
from ..rows.book import Book
from ..rows.engine import Engine
from ..rows.merge import build_book
from ..rows.plan import Inputs, Plan
from ..rows.share import ShareResult
from ..spec.spec import Spec
from ..spec.window import Window
from ..tables import Tables, stacked, value_of
from ..tariff.dislocation import gross_premiums
from ..tariff.rating import Rating
from . import book_checks, model_checks, performance, tariff_checks
from .assemble import assemble
from .book_tables import book_tables
from .comparison import compare_on_book
from .model import Model, Task, fit_model, fitted_frequency, with_credibility
from .model_tables import credibility_tables, estimates, inference_tables
from .scale import ScaleOnBook, apply_scale, count_fits, heterogeneity_tables, hunger_table, premium_over_cost
from .steps import Outcome, steps_of

_HEADLINE_FIT = ("parameters", "deviance", "dispersion", "aic", "shape", "power")


class Derivation:
    """Each step runs once, after those it needs, and none runs after a blocking check has failed.

    `read` gives a table's snapshot, which lies under the engine's root.
    """

    plan: Plan
    book: Book
    rating: Rating

    def __init__(
        self,
        spec: Spec,
        window: Window,
        engine: Engine,
        read: Callable[[str], Staged],
        scale: Scale | None,
        previous: Rating | None,
    ) -> None:
        self.spec, self.window, self.engine, self.previous = spec, window, engine, previous
        self.needs, self.outcomes = steps_of(spec), dict[str, Outcome]()
        self.models: dict[str, Model] = {}
        self._read, self._scale, self._staged = read, scale, dict[str, Staged]()
        self._results: list[ShareResult] = []
        self._applied: ScaleOnBook | None = None
        self._around_levels: Model | None = None
        self.around: Callable[[str, Callable[[], Outcome]], Outcome] = lambda name, work: work()
        self.work: dict[str, Callable[[], Outcome]] = {
            "policies": lambda: self._table("policies"),
            "claims": lambda: self._table("claims"),
            "exposure": self._exposure,
            "tariff_cells": self._tariff_cells,
            **{f"{name}_model": partial(self._model, name) for name in spec.models},
            "credibility": self._credibility,
            "bonus_malus": self._bonus_malus,
            "tariff": self._tariff,
            "diagnostics": self._diagnostics,
        }

    def step(self, name: str) -> Outcome:
        if name not in self.outcomes:
            for need in self.needs[name]:
                self.passed(need)
            # A threaded BLAS adds in another order on another number of cores, which would change the digest.
            with threadpool_limits(1):
                self.outcomes[name] = self.around(name, self.work[name])
        return self.outcomes[name]

    def passed(self, name: str) -> Outcome:
        outcome = self.step(name)
        if faults := [fault for finding in outcome.findings if finding.blocking for fault in finding.faults]:
            raise CheckFailedError("\n".join(faults))
        return outcome

    @property
    def final_models(self) -> list[Model]:
        """In the spec's order, with frequency refitted around the book's levels where the spec asks for that."""
        models = self.models | ({"frequency": self._around_levels} if self._around_levels else {})
        return [models[name] for name in self.spec.models]

    def tables(self) -> Tables:
        """Every step's tables, a later one replacing an earlier of its name, and `warnings`."""
        done = {name: self.outcomes[name] for name in self.needs if name in self.outcomes}
        rows = [
            (name, own.check, fault) for name, each in done.items() for own in each.findings for fault in own.faults
        ]
        warnings = pl.DataFrame(rows, dict.fromkeys(("step", "check", "message"), pl.String), orient="row")
        tables = {name: table for outcome in done.values() for name, table in outcome.tables.items()}
        return tables | {"sources": self._sources(*self._staged), "warnings": warnings}

    def _sources(self, *tables: str) -> pl.DataFrame:
        shown = (
            "file",
            "format",
            "rows",
            "encoding",
            "separator",
            "sheet",
            "header_line",
            "empty_rows",
            "totals_line",
            "sha256",
        )
        rows = [
            {"source": table, **{name: getattr(reading, name) for name in shown}}
            for table in sorted(tables, reverse=True)
            for reading in self._staged[table].readings
        ]
        return pl.DataFrame(rows, infer_schema_length=None).cast({pl.Null: pl.String})

    def _table(self, table: str) -> Outcome:
        readings = self._staged.setdefault(table, self._read(table)).readings
        finding = Finding("files_read_plainly", [warning for reading in readings for warning in reading.warnings])
        return Outcome(
            {"sources": self._sources(table)}, [finding], {"rows": sum(reading.rows for reading in readings)}
        )

    def _exposure(self) -> Outcome:
        spec, validated = self.spec, self.spec.validation.holdout
        inputs = Inputs({table: self._staged[table] for table in sorted(self._staged, reverse=True)}, self.engine.root)
        plan = Plan(spec, self.window, inputs, split=validated and not spec.has_years)
        results = self.engine.reduce(plan)
        # Two things depend on the whole book, which no share knows beforehand.
        if any(result.overrunning for result in results):
            results = self.engine.reduce(plan := replace(plan, drop_last_year=True))
        if (
            validated
            and not plan.split
            and len({year for result in results for year in result.cells["year"].unique()}) == 1
        ):
            results = self.engine.reduce(plan := replace(plan, split=True))
        if not self._wants_counts:
            self.engine.release()
        self.plan, self._results, accounts = plan, results, Accounts.of(plan, results)
        findings = [accounts.reconcile(), accounts.within_limit(spec.max_set_aside), accounts.as_expected(plan)]
        used = dict(accounts.reconciliation.filter(outcome="used")["source", "rows"].rows())
        headline = {f"{table}_rows_used": rows for table, rows in used.items()} | {
            "rows_set_aside": len(accounts.set_aside)
        }
        return Outcome({"reconciliation": accounts.reconciliation, "set_aside": accounts.set_aside}, findings, headline)

    def _tariff_cells(self) -> Outcome:
        book = self.book = build_book(self.plan, self._results)
        self._results = []
        tables = book_tables(self.spec, self.window, book)
        findings = [
            book_checks.every_year_has_claims(tables["experience"]),
            book_checks.spec_fits_book(self.spec, book),
            book_checks.recent_year_developed(self.spec, self.window, book),
            book_checks.claims_reach_cutoff(self.window, book),
        ]
        whole = tables["experience"].select("exposure", "claims", "cost", "frequency", "severity").row(-1, named=True)
        return Outcome(tables, findings, {"cells": book.size, **whole})

    def _model(self, name: str) -> Outcome:
        model = self.models[name] = fit_model(Task(self.spec, self.book, name))
        findings = [model_checks.fit_converged(model), model_checks.every_level_has_claims(model)]
        if not model.fit.solution.converged:
            return Outcome(findings=findings)
        if name == "frequency":
            findings += [model_checks.no_overdispersion(model), model_checks.no_frequency_drift(model)]
        tables = estimates(model)
        statistics = {key: value for key, value in tables["fit"]["statistic", "value"].rows() if key in _HEADLINE_FIT}
        return Outcome(tables, findings, {"base": model.rated_base, **statistics})

    @property
    def _wants_counts(self) -> bool:
        return "frequency" in self.spec.models and bool({"credibility", "bonus_malus"} & set(self.needs))

    @cached_property
    def _counts(self) -> tuple[CountFits, Tables]:
        frequency, options = self.models["frequency"], self.spec.bonus_malus
        counts = count_fits(self.engine.policy_totals(self.plan, fitted_frequency(frequency)))
        self.engine.release()
        weight = frequency.cells.sample.weight
        mean = float(weight @ frequency.fit.solution.mu / weight.sum())
        return counts, heterogeneity_tables(counts, (options and options.shape) or counts.shape, mean)

    def _credibility(self) -> Outcome:
        self.models = {name: with_credibility(self.models[name]) for name in self.spec.models}
        models = self.final_models
        findings = [model_checks.fixed_point_reached(*models), model_checks.fit_converged(*models)]
        if any(finding.faults for finding in findings):
            return Outcome(findings=findings)
        tables = stacked(map(credibility_tables, models)) | (self._counts[1] if self._wants_counts else {})
        headline = {
            "rounds": max(model.rounds for model in models),
            "mean_z": tables["credibility"].select(pl.mean("z")).item(),
        }
        return Outcome(tables, findings, headline)

    def _bonus_malus(self) -> Outcome:
        assert self._scale and self.spec.bonus_malus
        frequency = self.models["frequency"]
        applied = self._applied = apply_scale(self._scale, frequency, self._counts[0], self.previous)
        tables, findings = applied.tables | self._counts[1], [applied.finding]
        if self.spec.bonus_malus.offset and min(applied.rated.relativities) > 0:
            chosen = [term.name for term in frequency.rated if term.width]
            refitted = with_credibility(fit_model(replace(frequency.task, level_offset=applied.own), chosen))
            self._around_levels = refitted = replace(refitted, steps=frequency.steps)
            findings += [model_checks.fixed_point_reached(refitted), model_checks.fit_converged(refitted)]
            tables |= stacked(map(credibility_tables, self.final_models))
        shown = ("shape", "mean_relativity", "loimaranta", "global_loimaranta")
        summary = tables.get("bonus_malus_summary")
        return Outcome(
            tables, findings, {} if summary is None else {name: value_of(summary, statistic=name) for name in shown}
        )

    def _tariff(self) -> Outcome:
        spec, book = self.spec, self.book
        assembled = assemble(spec, self.window, self.final_models, self._applied, self.previous)
        rating = self.rating = assembled.rating
        tables = rating.tables()
        findings = [
            tariff_checks.relativities_positive(rating),
            tariff_checks.tariff_in_balance(rating, book, assembled.model_balance),
        ]
        if any(finding.faults for finding in findings):
            return Outcome(tables, findings)
        tables |= compare_on_book(self.previous, rating, book, self.plan, self.engine)
        findings += [
            tariff_checks.missing_earns_no_discount(rating),
            tariff_checks.fixed_relativities_kept(spec, rating),
            tariff_checks.sex_not_rated(rating, book),
            tariff_checks.change_within_threshold(tables, spec, rating, self.previous),
        ]
        if self._applied:
            models = [self.models[name] for name in spec.models]
            shares, finding = premium_over_cost(self._applied, assembled.risk_premium, models)
            tables |= shares | hunger_table(self._applied, rating, models[0])
            findings.append(finding)
        weight = book.modelled_exposure / book.modelled_exposure.sum()
        headline: dict[str, float | str | None] = {
            "mean_risk_premium": float(weight @ assembled.risk_premium),
            "mean_gross_premium": float(weight @ gross_premiums(rating, book, assembled.risk_premium)),
            "change": value_of(tables["change_summary"], against="previous", statistic="change")
            if self.previous
            else None,
        }
        return Outcome(tables, findings, headline | rating.premium)

    def _diagnostics(self) -> Outcome:
        models, findings = self.final_models, []
        describers = estimates, performance.actual_expected, inference_tables
        # NumPy releases the interpreter's lock, and no part depends on another.
        with ThreadPoolExecutor(2) as pool:
            ranked = pool.submit(performance.in_sample, models)
            parts = list(pool.map(lambda model: stacked(describe(model) for describe in describers), models))
            parts.append(ranked.result())
        if self.spec.validation.holdout:
            held_out, finding = performance.out_of_sample(models)
            parts.append(held_out)
            findings.append(finding)
        tables = stacked(parts)
        ginis = tables["validation"].filter(statistic="gini")["sample", "model", "value"].rows()
        return Outcome(tables, findings, {f"gini_{model}_{sample}": value for sample, model, value in ginis})
