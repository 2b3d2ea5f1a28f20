"""For the step `tariff_cells`: keys of the spec that have no effect, each named in full."""

from collections.abc import Iterator

from ..errors import listing
from ..findings import Faults, warns
from ..models.terms import LEAST_TO_SMOOTH
from ..ordering import is_number
from ..rows.book import Book
from ..rows.columns import columns_used
from ..rows.plan import Plan
from ..shaping.shaping import Derived, FromLookup, behind
from ..spec.spec import Spec
from ..spec.values import MISSING, YEAR, column_key
from ..spec.window import Window

_OF_A_GLM_TERM = ("fixed", "smooth", "monotone", "base")
Idle = Iterator[tuple[str, str]]  # a key, and why it has no effect


def _glms_of(spec: Spec, name: str) -> list[str]:
    return [key for key, model in spec.models.items() if name in (*model.factors, *model.automatic, *model.control)]


def _why_in_no_glm(spec: Spec, name: str) -> str:
    wholes = [whole for whole in spec.factor_names if name in spec.factor(whole).interaction]
    if name in spec.modelled_names:
        return f"{name!r} is rated by credibility alone"
    if wholes:
        return f"{name!r} is only a part of the interaction {wholes[0]!r}. Set it there, for the interaction's levels"
    return f"no model lists {name!r}"


def _factor_keys(spec: Spec, book: Book, name: str) -> Idle:
    factor = spec.factor(name)
    if name not in book.factors:
        yield f"factors.{name}", "no model lists the factor"
        return
    if factor.location and name not in spec.automatic_names:
        yield f"factors.{name}.location", f"no model lists {name!r} under automatic"
    glms = _glms_of(spec, name)
    if not glms:
        keys = [*_OF_A_GLM_TERM, *([] if factor.min_exposure else ["order"])]
        yield from ((f"factors.{name}.{key}", _why_in_no_glm(spec, name)) for key in keys if getattr(factor, key))
        return
    if isinstance(factor.monotone, dict):
        for model in factor.monotone:
            if model not in glms:
                yield f"factors.{name}.monotone.{model}", f"there is no {model} GLM with this factor"
    coded = book.factors[name]
    claims = book.claims_by_level(coded)
    with_claims = {coded.hosts[level] for level in coded.spans if claims[level]}
    if factor.smooth and len(with_claims) < LEAST_TO_SMOOTH:
        yield f"factors.{name}.smooth", f"it needs {LEAST_TO_SMOOTH} levels with claims"


def _group_members(spec: Spec, book: Book, name: str) -> Idle:
    rule = spec.rules[name]
    members = [member for member in rule.groups if member != MISSING]
    if rule.bands:
        absent = [member for member in members if member not in rule.band_levels()]
        why = f"the bands are {listing(rule.band_levels())}"
    elif rule.age:
        absent = [member for member in members if not is_number(member) or "." in member]
        why = "an age is a whole number"
    else:
        absent = sorted(set(members) - book.values_grouped.get(name, set()))
        why = "no row has that. Check the spelling"
    if absent:
        yield f"{listing(absent)} in factors.{name}.groups", why


def _development_keys(spec: Spec, window: Window, book: Book) -> Idle:
    years_held = set(book.years) if spec.has_years else {str(year) for year in book.accident_years}
    for key in ("amount_development", "count_development"):
        for age, factor in enumerate(spec.experience.development(key)):
            year = window.last_day.year - age
            if factor != 1 and str(year) not in years_held:
                yield (
                    f"{factor:g} in experience.{key}",
                    f"it is for {year}, of which the window holds no rows. The first factor is for "
                    f"{window.last_day.year}: check --year and experience.lag",
                )


def _window_keys(spec: Spec) -> Idle:
    if not (spec.has_years or spec.claims_have_years):
        for key in sorted({"years", "lag", "cutoff"} & spec.experience.model_fields_set):
            yield f"experience.{key}", "no row has a year or a date, so all count. Give policies.year, or start and end"


def _source_keys(spec: Spec, plan: Plan) -> Idle:
    if not spec.policies.start and not spec.policies.end_inclusive:
        yield "policies.end_inclusive", "cover has no dates"
    if (
        spec.claims
        and spec.claims.repeats == "latest"
        and not spec.claims.valued
        and len(plan.inputs.tables["claims"].readings) == 1
    ):
        yield (
            "claims.repeats",
            "it chooses between files, and there is one. Within it, the rows of one id are summed; if they are "
            "its totals so far, set claims.valued",
        )


def _shaping_keys(spec: Spec, plan: Plan) -> Idle:
    for table, shaping in plan.shapings.items():
        steps = [step for column, kind in columns_used(spec, shaping) for step, _ in behind(column, kind)]
        keys_used = {step.key for step in steps if isinstance(step, Derived)}
        for key in (f"{table}.columns.{name}" for name in shaping.columns):
            if key not in keys_used:
                yield key, "nothing names the column"
        looked_up = [step for step in steps if isinstance(step, FromLookup)]
        for lookup in shaping.lookups:
            if not any(step.lookup is lookup for step in looked_up):
                yield f"lookups.{lookup.name}", "nothing names one of its columns"
        for name, lookup_name in sorted({(step.name, step.lookup.name) for step in looked_up}):
            if column_key(name) in plan.inputs.tables[table].columns:
                yield (
                    f"The policies' own column {name!r}",
                    f"that of lookups.{lookup_name} takes its place",
                )
    if spec.experience.valuation_lag and not plan.valuation_day:
        yield "experience.valuation_lag", "claims have no valued or booked date"


def _method_keys(spec: Spec, plan: Plan) -> Idle:
    for key, model in spec.models.items():
        if model.select != "none" and not model.factors:
            yield f"{key}.select", f"{key}.factors is empty"
        may_pair = [name for name in model.automatic if spec.factor(name).may_be_in_a_pair]
        if model.interactions and len(may_pair) < 2:
            yield f"{key}.interactions", "it needs two automatic factors that are not located or monotone"
    for key in sorted({"share", "seed"} & spec.validation.model_fields_set):
        if not plan.split and not (key == "seed" and plan.folds):
            why = f"the last {YEAR} is held out instead" if spec.validation.holdout else "validation.holdout is false"
            yield f"validation.{key}", why


def _late_claims_cancelled(spec: Spec, window: Window) -> Iterator[str]:
    amounts = spec.experience.development("amount_development")
    for age, counts in enumerate(spec.experience.development("count_development") if amounts else []):
        amount = amounts[age] if age < len(amounts) else 1.0
        if amount < counts:
            yield (
                f"For {window.last_day.year - age}, experience.amount_development ({amount:g}) is below "
                f"experience.count_development ({counts:g}), so the late claims make each claim smaller. "
                "amount_development takes a year's total to ultimate, its late claims included."
            )


def _rated(spec: Spec) -> set[str]:
    return {part for name in spec.modelled_names for part in (name, *spec.parts(name))}


@warns
def keys_take_effect(spec: Spec, window: Window, plan: Plan, book: Book, whole: Spec) -> Faults:
    """Every key of the spec has an effect on this book.

    `whole` is the spec with all its perils. A factor that another of them rates is that one's to answer for.
    """
    for_others = _rated(whole) - _rated(spec)
    idle = [
        *(key for name in spec.factors if name not in for_others for key in _factor_keys(spec, book, name)),
        *(key for name in spec.rules for key in _group_members(spec, book, name)),
        *_development_keys(spec, window, book),
        *_window_keys(spec),
        *_source_keys(spec, plan),
        *_shaping_keys(whole, plan),
        *_method_keys(spec, plan),
    ]
    for key, why in idle:
        yield f"{key} has no effect: {why}."
    yield from _late_claims_cancelled(spec, window)
