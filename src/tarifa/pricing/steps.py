"""The steps of a run: what each needs, and which checks it makes."""

from dataclasses import dataclass, field

from ..findings import Finding
from ..spec.spec import Spec
from ..tables import Tables


@dataclass(frozen=True)
class Step:
    needs: tuple[str, ...]
    checks: tuple[str, ...]
    doing: str


@dataclass(frozen=True)
class Outcome:
    """What a step gave. `headline` holds the numbers worth following from year to year."""

    tables: Tables = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    headline: dict[str, float | str | None] = field(default_factory=dict)


_MODEL_CHECKS = ("fit_converged", "every_level_has_claims")
_MODELS = ("frequency_model", "severity_model", "pure_premium_model")
STEPS = {
    "policies": Step((), ("files_read_plainly",), "Reading policies"),
    "claims": Step((), ("files_read_plainly",), "Reading claims"),
    "exposure": Step(
        ("policies", "claims"),
        ("rows_and_money_reconcile", "set_aside_within_limit", "rows_as_expected"),
        "Earning exposure and matching claims",
    ),
    "tariff_cells": Step(
        ("exposure",),
        ("every_year_has_claims", "spec_fits_book", "recent_year_developed", "claims_reach_cutoff"),
        "Building tariff cells",
    ),
    "frequency_model": Step(
        ("tariff_cells",), (*_MODEL_CHECKS, "no_overdispersion", "no_frequency_drift"), "Fitting frequency"
    ),
    "severity_model": Step(("tariff_cells",), _MODEL_CHECKS, "Fitting severity"),
    "pure_premium_model": Step(("tariff_cells",), _MODEL_CHECKS, "Fitting pure premium"),
    "credibility": Step(_MODELS, ("fixed_point_reached", "fit_converged"), "Weighing credibility"),
    "bonus_malus": Step(
        ("credibility",), ("scale_suits_book", "fixed_point_reached", "fit_converged"), "Applying the scale"
    ),
    "tariff": Step(
        ("bonus_malus",),
        (
            *("relativities_positive", "tariff_in_balance", "missing_earns_no_discount", "fixed_relativities_kept"),
            *("sex_not_rated", "no_double_charge", "change_within_threshold"),
        ),
        "Assembling the tariff",
    ),
    "diagnostics": Step(("bonus_malus",), ("holds_out_of_sample",), "Testing the models"),
    "tariff_version": Step(("tariff", "diagnostics"), (), "Storing the version"),
    "report": Step(("tariff_version",), (), "Writing the report"),
}


def steps_of(spec: Spec) -> dict[str, list[str]]:
    """The steps that this spec has, in order, each with those that it needs."""
    absent = {name for name in _MODELS if name.removesuffix("_model") not in spec.models}
    optional = {
        "claims": spec.claims,
        "credibility": any(model.credibility for model in spec.models.values()),
        "bonus_malus": spec.bonus_malus,
    }
    absent |= {name for name, present in optional.items() if not present}

    def needs(name: str) -> list[str]:
        found = [need for each in STEPS[name].needs for need in (needs(each) if each in absent else [each])]
        return [need for need in dict.fromkeys(found) if not any(need in STEPS[other].needs for other in found)]

    return {name: needs(name) for name in STEPS if name not in absent}
