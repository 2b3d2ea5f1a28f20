"""The rules that reach across a spec's tables."""

from collections.abc import Iterator

from .methods import DEVELOPMENTS
from .stated import Stated
from .values import BONUS_MALUS, YEAR, column_key


def faults_in(spec: Stated) -> Iterator[str]:
    yield from _peril_faults(spec)
    for name, alone in zip(spec.perils or [""], spec.each_peril, strict=True):
        for rule in (
            _claim_faults,
            _experience_faults,
            _estimate_faults,
            _model_faults,
            _factor_faults,
            _role_faults,
            _scale_faults,
        ):
            yield from (f"for perils.{name}, {fault}" if name else fault for fault in rule(alone))


def _peril_faults(spec: Stated) -> Iterator[str]:
    for name in spec.bonus_malus.perils if spec.bonus_malus else ():
        if name not in spec.perils:
            yield f"bonus_malus.perils names {name!r}, and there is no [perils.{name}]."
    if spec.perils and (spec.policies.claim_count or spec.policies.claim_amount):
        yield "with [perils], each has its own claim_count and claim_amount. Move them there from [policies]."
    if spec.perils and spec.policies.bonus_malus_level and not spec.bonus_malus:
        yield "policies.bonus_malus_level needs a scale. Add [bonus_malus]."
    counts = [column_key(peril.claim_count) for peril in spec.perils.values() if peril.claim_count]
    amounts = [column_key(peril.claim_amount) for peril in spec.perils.values() if peril.claim_amount]
    if len(set(amounts or counts)) < len(amounts or counts):
        yield "two perils name one column of claims, which would be charged twice. Give each its own."
    for name, peril in spec.perils.items():
        if spec.claims and (peril.claim_count or peril.claim_amount):
            yield f"claims stand either in [claims] or in perils.{name}.claim_count and claim_amount, not both."
        if spec.claims and not peril.only and len(spec.perils) > 1:
            yield f'perils.{name} must say which claims are its own, as in only = {{ kind = ["{name}"] }}.'
        if not spec.claims and not peril.claim_count:
            yield f"perils.{name} needs its claims. Give it claim_count, or add [claims] and give it only."
        if not spec.claims and spec.has_amounts and not peril.claim_amount:
            yield f"perils.{name} needs claim_amount, since it is added to perils that have one."


def _claim_faults(spec: Stated) -> Iterator[str]:
    policies = spec.policies
    if spec.claims and (policies.claim_count or policies.claim_amount):
        yield "claims stand either in [claims] or in policies.claim_count and claim_amount, not both."
    if not spec.claims and not policies.claim_count:
        yield "claims must be counted, even for a pure premium. Add [claims], or policies.claim_count."
    if spec.claims and (not policies.id or len(policies.id) != len(spec.claims.policy)):
        yield "claims are matched by claims.policy and policies.id. Give both, each with as many columns."


def _experience_faults(spec: Stated) -> Iterator[str]:
    for key in ("amount_development", "amount_trend", "large_loss"):
        if getattr(spec.experience, key) and not spec.has_amounts:
            yield f"experience.{key} needs claim amounts. Name them."
    for key in ("amount_development", "count_development", "amount_trend", "frequency_trend"):
        has_years = spec.has_years or (spec.claims_have_years and key.startswith("amount"))
        if getattr(spec.experience, key) and not has_years:
            yield f"experience.{key} goes by year, and the policies have none. Give start and end, or year."


def _estimate_faults(spec: Stated) -> Iterator[str]:
    claims = spec.claims
    has_history = claims and (claims.valued or claims.booked) and claims.has_years
    for key in [] if has_history else spec.experience.to_estimate(*DEVELOPMENTS):
        yield (
            f'experience.{key} = "estimate" needs claims.valued or claims.booked, and claims.date or claims.year. '
            "Give those, or the factors themselves."
        )
    if spec.experience.tail != 1 and not (spec.has_amounts and (spec.has_years or spec.claims_have_years)):
        yield "experience.tail needs claim amounts, and their years. Name them."
    if spec.pure_premium and spec.experience.to_estimate("frequency_trend"):
        yield 'a pure premium has one trend. Remove frequency_trend, and set amount_trend = "estimate".'


def _model_faults(spec: Stated) -> Iterator[str]:
    if spec.pure_premium and (spec.frequency or spec.severity):
        yield "[pure_premium] replaces [frequency] and [severity]."
    if not (spec.frequency or spec.pure_premium):
        yield "there is no model. Add [frequency] with its factors."
    models_cost = spec.pure_premium or (spec.severity and spec.severity.names)
    if models_cost and not spec.has_amounts:
        yield "a model of cost needs claim amounts. Name them in claims.amount or policies.claim_amount."
    for key, model in spec.models.items():
        if YEAR in model.control and not spec.has_years:
            yield f"{key}.control has 'year', and the policies have none."


def _factor_faults(spec: Stated) -> Iterator[str]:
    parts = [part for name in spec.factor_names for part in spec.factor(name).interaction]
    for name in (YEAR, BONUS_MALUS):
        if name in (*spec.factors, *spec.factor_names, *parts):
            yield (
                f"{name!r} is reserved, and takes no table or interaction. To rate a column, name the factor "
                f'otherwise, with column = "{name}".'
            )
    for part in parts:
        if spec.factor(part).numeric or spec.factor(part).interaction:
            yield f"{part!r} is numeric or an interaction, and cannot be part of an interaction. Give it bands."
        if spec.factor(part).bands == "auto":
            yield f"{part!r} is part of an interaction, so its bands cannot be automatic. Give their edges."
    for name, rule in spec.rules.items():
        if rule.age and not spec.has_years:
            yield f"factors.{name}.age_from needs policies.start or policies.year."


def _role_faults(spec: Stated) -> Iterator[str]:
    """A factor's keys must suit the place that the models give it."""
    for key, model in spec.models.items():
        for name in model.credibility:
            factor = spec.factor(name)
            is_fixed = factor.fixed and key != "severity"
            if factor.numeric or is_fixed or factor.smooth or factor.monotone_in(key):
                yield f"{name!r} is under {key}.credibility, so it cannot be numeric, fixed, smooth or monotone."
        for name in model.automatic:
            factor = spec.factor(name)
            if factor.numeric or factor.smooth or (factor.fixed and key != "severity"):
                yield f"{name!r} is under {key}.automatic, so it cannot be numeric, fixed or smooth."
    first_model = next(iter(spec.models.values()))
    for name in spec.factor_names:
        if spec.factor(name).fixed and name not in first_model.names:
            yield f"factors.{name}.fixed sets frequency relativities. List {name!r} under that model's factors."


def _scale_faults(spec: Stated) -> Iterator[str]:
    scale = spec.bonus_malus
    level = spec.policies.bonus_malus_level
    if level and not scale:
        yield "policies.bonus_malus_level needs a scale. Add [bonus_malus]."
    if scale and spec.pure_premium:
        yield "a bonus-malus scale needs [frequency] and [severity], not [pure_premium]."
    if scale and scale.lapse_rate is None and not level:
        yield (
            "bonus_malus.lapse_rate is needed to balance the scale, unless policies.bonus_malus_level is given. "
            "Set it to the share of policyholders who leave each year, such as 0.1."
        )
    if scale and scale.offset and not level:
        yield "bonus_malus.offset needs the book's own levels: policies.bonus_malus_level."
    for name in spec.modelled_names:
        if level and column_key(level) in spec.columns_of(name):
            yield (
                f"the column {level!r} is the bonus-malus level, and cannot also be the rating factor {name!r}: "
                "the level would be charged twice. Remove the factor."
            )
