"""The demo's drivers, followed term by term through renewals, cancellations and claims.

The book depends on the order of the random draws, so moving one changes the demo's files.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.random import Generator

from ..arrays import Floats
from ..bonus_malus import Scale, load_scale
from .country import POSTCODES, places

TRUE_FREQUENCY = {
    "driver_age": {"<25": 2.0, "25-<30": 1.4, "30-<40": 1.1, "40-<55": 1.0, "55-<70": 0.85, ">=70": 1.15},
    "power": {"<60": 0.85, "60-<85": 1.0, "85-<120": 1.15, ">=120": 1.4},
    "fuel": {"petrol": 1.0, "diesel": 1.15, "electric": 0.9},
    "use": {"private": 1.0, "business": 1.3},
    "sex": {"F": 1.0, "M": 1.1},
}
TRUE_SEVERITY = {
    "driver_age": {"<25": 1.25, "25-<30": 1.1, "30-<40": 1.0, "40-<55": 1.0, "55-<70": 1.0, ">=70": 1.1},
    "power": {"<60": 0.9, "60-<85": 1.0, "85-<120": 1.1, ">=120": 1.3},
}
TRUE_SHAPE = 1.6

_AGE_BANDS = [25, 30, 40, 55, 70]
_POWER_BANDS = [60, 85, 120]
_FIRST_DAY = np.datetime64("2016-01-01")
LAST_DAY = np.datetime64("2025-12-31")
_DAYS_A_YEAR = 365.25
_YOUNGEST = 18
_OLDEST_AT_ENTRY = 84
_CAR_MODELS = 120
_CAR_MODEL_SHAPE = 25
_BASE_FREQUENCY = 0.075
_BASE_SEVERITY = 1900
_BASE_PREMIUM = 400
_INFLATION = 1.03
_LARGE_CLAIM_SHARE = 1 / 150
_CANCELLATION_RATE = 0.04
_LAPSE_RATE = 0.085
FIRST_CLAIM_NUMBER = 100_001

# For each factor, every driver's level as its place in TRUE_FREQUENCY.
FactorCodes = dict[str, np.ndarray]


@dataclass
class _Drivers:
    """Every driver at the start of a term, whether still `insured` or not.

    `details` are the columns that never change. `hidden_risk` multiplies the frequency, and no band shows it.
    """

    details: pl.DataFrame
    fixed_codes: FactorCodes
    hidden_risk: Floats
    start: np.ndarray
    age: np.ndarray
    level: np.ndarray
    insured: np.ndarray

    def __len__(self) -> int:
        return len(self.details)

    @property
    def codes(self) -> FactorCodes:
        return {**self.fixed_codes, "driver_age": np.digitize(self.age, _AGE_BANDS)}

    @property
    def renewal(self) -> np.ndarray:
        return pl.Series(self.start).dt.offset_by("1y").to_numpy()


def simulate(drivers: int = 60_000, seed: int = 2026) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Policies and claims, with no faults."""
    rng = np.random.default_rng(seed)
    scale = load_scale("croatia")
    book = _new_drivers(rng, drivers, scale)
    terms = []
    losses = []
    while book.insured.any():
        cancelled = rng.random(drivers) < _CANCELLATION_RATE
        days = _days_covered(rng, book, cancelled)
        counts = _claim_counts(rng, book, days)
        terms.append(_policy_rows(book, days, scale))
        losses.append(_claim_rows(rng, book, days, counts))
        _renew(rng, book, cancelled, counts, scale)
    return _policy_table(terms), _claim_table(losses)


def _new_drivers(rng: Generator, count: int, scale: Scale) -> _Drivers:
    start = _FIRST_DAY + rng.integers(0, (LAST_DAY - _FIRST_DAY).astype(int), count)
    age = np.minimum(_YOUNGEST + rng.gamma(shape=2.4, scale=10, size=count), _OLDEST_AT_ENTRY).astype(int)
    days_since_birthday = rng.uniform(5, 360, count)
    born = start - np.round(age * _DAYS_A_YEAR + days_since_birthday).astype(int)
    median_kilowatts = np.where(age < 28, 70, 82)
    kilowatts = np.round(rng.lognormal(np.log(median_kilowatts), sigma=0.32))
    postcode_shares = rng.dirichlet(np.full(POSTCODES, 1.2))
    postcode = rng.choice(POSTCODES, count, p=postcode_shares)
    car_model = rng.choice(_CAR_MODELS, count, p=rng.dirichlet(np.full(_CAR_MODELS, 0.8)))
    codes = _fixed_codes(rng, kilowatts)
    hidden_risk = _hidden_risk(rng, postcode, car_model)
    level = _first_level(rng, age, scale)
    details = pl.DataFrame(
        {
            "policy": [f"{number:06d}" for number in range(1, count + 1)],
            "birth_date": born,
            "postcode": places()["postcode"].gather(postcode),
            "car_model": [f"M{number:03d}" for number in car_model + 1],
            "power_kw": kilowatts.astype(int),
            **{name: np.array(list(TRUE_FREQUENCY[name]))[codes[name]] for name in ("sex", "fuel", "use")},
        }
    )
    return _Drivers(details, codes, hidden_risk, start, age, level, insured=np.ones(count, np.bool_))


def _fixed_codes(rng: Generator, kilowatts: Floats) -> FactorCodes:
    count = len(kilowatts)
    is_electric = rng.random(count) < 0.08
    diesel_share = np.where(kilowatts > 85, 0.55, 0.3)
    is_diesel = rng.random(count) < diesel_share
    is_business = rng.random(count) < 0.15
    is_male = rng.random(count) < 0.56
    return {
        "power": np.digitize(kilowatts, _POWER_BANDS),
        "fuel": np.where(is_electric, list(TRUE_FREQUENCY["fuel"]).index("electric"), is_diesel),
        "use": is_business.astype(int),
        "sex": is_male.astype(int),
    }


def _hidden_risk(rng: Generator, postcode: np.ndarray, car_model: np.ndarray) -> Floats:
    """Gamma factors of mean 1 for the driver and for the car's model, times the place's relativity."""
    by_driver = rng.gamma(TRUE_SHAPE, 1 / TRUE_SHAPE, len(postcode))
    by_model = rng.gamma(_CAR_MODEL_SHAPE, 1 / _CAR_MODEL_SHAPE, _CAR_MODELS)
    return np.asarray(by_driver * by_model[car_model] * places()["true_relativity"].to_numpy()[postcode])


def _first_level(rng: Generator, age: np.ndarray, scale: Scale) -> np.ndarray:
    """Older drivers come with a record from another insurer."""
    years_on_record = np.clip(age - _YOUNGEST, 0, 12)
    levels_earned = rng.binomial(years_on_record, 0.55)
    return np.asarray(np.maximum(scale.entry - levels_earned, 0))


def _days_covered(rng: Generator, book: _Drivers, cancelled: np.ndarray) -> np.ndarray:
    until_cancelled = rng.integers(10, 350, len(book))
    until_renewal = (book.renewal - book.start).astype(int)
    return np.where(cancelled, until_cancelled, until_renewal)


def _relativity(truth: dict[str, dict[str, float]], codes: FactorCodes) -> Floats:
    by_factor = [np.array(list(levels.values()))[codes[factor]] for factor, levels in truth.items()]
    return np.asarray(np.prod(by_factor, axis=0))


def price_index(dates: np.ndarray) -> Floats:
    """1 on the book's last day."""
    years = (dates - LAST_DAY).astype(int) / _DAYS_A_YEAR
    return np.asarray(_INFLATION**years)


def _claim_counts(rng: Generator, book: _Drivers, days: np.ndarray) -> np.ndarray:
    frequency = _BASE_FREQUENCY * book.hidden_risk * _relativity(TRUE_FREQUENCY, book.codes)
    return np.asarray(rng.poisson(frequency * days / _DAYS_A_YEAR) * book.insured)


def _premium_charged(book: _Drivers, days: np.ndarray, scale: Scale) -> Floats:
    """The tariff being replaced knows the scale and power, and underrates the young."""
    for_level = np.array(scale.premiums)[book.level]
    for_age = np.where(book.age < 25, 1.3, 1)
    for_power = 1.15 ** book.fixed_codes["power"]
    yearly = _BASE_PREMIUM * for_level * for_age * for_power * price_index(book.start)
    return np.asarray(yearly * days / 365)


def _policy_rows(book: _Drivers, days: np.ndarray, scale: Scale) -> pl.DataFrame:
    term = {
        "start": book.start,
        "end": book.start + days - 1,
        "level": np.array(scale.levels)[book.level],
        "premium": _premium_charged(book, days, scale).round(2),
    }
    return book.details.hstack(pl.DataFrame(term)).filter(book.insured)


def _claim_rows(rng: Generator, book: _Drivers, days: np.ndarray, counts: np.ndarray) -> pl.DataFrame:
    claimant = np.repeat(np.arange(len(book)), counts)
    loss_date = book.start[claimant] + rng.integers(0, days[claimant])
    mean = _BASE_SEVERITY * _relativity(TRUE_SEVERITY, book.codes)[claimant] * price_index(loss_date)
    paid = _amounts(rng, mean).round(2)
    return pl.DataFrame({"policy": book.details["policy"][claimant], "loss_date": loss_date, "paid": paid})


def _amounts(rng: Generator, mean: Floats) -> Floats:
    """Lognormal, but for a few large claims from a Pareto tail."""
    is_large = rng.random(len(mean)) < _LARGE_CLAIM_SHARE
    large = 8 * (1 + rng.pareto(1.9, len(mean)))
    ordinary = rng.lognormal(mean=-0.4, sigma=0.8, size=len(mean))
    return mean * np.where(is_large, large, ordinary)


def _renew(rng: Generator, book: _Drivers, cancelled: np.ndarray, counts: np.ndarray, scale: Scale) -> None:
    """Move every driver on to the next term."""
    moves = np.array(scale.moves)
    most_claims = moves.shape[1] - 1
    stays = rng.random(len(book)) > _LAPSE_RATE
    book.level = moves[book.level, np.minimum(counts, most_claims)]
    book.start = book.renewal
    book.age = book.age + 1
    book.insured = book.insured & ~cancelled & stays & (book.start <= LAST_DAY)


def _policy_table(terms: list[pl.DataFrame]) -> pl.DataFrame:
    in_front = ["policy", "start", "end"]
    return pl.concat(terms).sort("policy", "start").select(*in_front, pl.exclude(in_front))


def _claim_table(losses: list[pl.DataFrame]) -> pl.DataFrame:
    """The claims up to the book's last day, numbered by date."""
    claims = pl.concat(losses).filter(pl.col("loss_date") <= LAST_DAY.item()).sort("loss_date", "policy", "paid")
    number = FIRST_CLAIM_NUMBER + pl.int_range(pl.len())
    return claims.select(pl.format("C{}", number).alias("claim"), pl.all())
