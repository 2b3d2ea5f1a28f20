"""Each check passes on a sound book, and has a book or a fault that makes it fail."""

import datetime as dt
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from books import CHECKS, IN_ROW, MOTOR, derive, faults, in_row_book, motor_book, write
from tarifa import CheckFailedError, Store
from tarifa.credibility import fixed_point
from tarifa.rows import engine
from tarifa.steps import tariff as steps
from tarifa.steps.step import STEPS

AREA = '[frequency]\nfactors = ["area"]\n'


def test_a_sound_book_passes_every_check(tmp_path):
    spec = IN_ROW + AREA + "[validation]"
    found = derive(write(tmp_path, spec, policies=in_row_book()), ("tariff", "diagnostics"))
    assert found.tables()["warnings"].is_empty()
    for name, result in found.done.items():
        assert {finding.check for finding in result.findings} <= {check.name for check in STEPS[name].checks}


@pytest.mark.parametrize(
    ("table", "words"), [("reconciliation", "rows of claims were read"), ("claims", "is in the claims")]
)
def test_rows_and_money_reconcile(tmp_path, monkeypatch, table, words):
    sums_of = engine.sums_of
    monkeypatch.setattr(
        engine, "sums_of", lambda share: replace(sums := sums_of(share), **{table: getattr(sums, table).head(-1)})
    )
    assert words in faults(derive(write(tmp_path, MOTOR, **motor_book()), "exposure"), "rows_and_money_reconcile")


@pytest.mark.parametrize(
    ("bad", "words"), [("a,0,0,0\n" * 3, "2.91% of the rows"), ("a,0,1,50\n", "4.76% of the claim amounts")]
)
def test_too_much_set_aside(tmp_path, bad, words):
    path = write(tmp_path, IN_ROW + AREA, policies="area,years,claims,cost\n" + "a,1,1,10\n" * 100 + bad)
    with pytest.raises(CheckFailedError, match=rf"(?s){words}.*max_set_aside.*no_exposure.*policies.csv, line 102"):
        derive(path)


def test_a_year_without_claims(tmp_path):
    book = motor_book()
    book["claims"] = book["claims"].filter(pl.col("date").dt.year() != 2024)
    with pytest.raises(CheckFailedError, match="The year 2024 has no claims"):
        derive(write(tmp_path, MOTOR, **book))


SEPARATED = "a,b,years,claims,cost\np,r,10,5,50\np,s,10,0,0\nq,s,10,5,50\n"


def test_a_fit_that_does_not_converge(tmp_path):
    with pytest.raises(CheckFailedError, match=r"frequency model.*did not converge"):
        derive(write(tmp_path, IN_ROW + '[frequency]\nfactors = ["a", "b"]', policies=SEPARATED))


def test_a_fixed_point_that_is_not_reached(tmp_path, monkeypatch):
    monkeypatch.setattr(fixed_point, "MOST_ROUNDS", 1)
    with pytest.raises(CheckFailedError, match="did not settle"):
        derive(write(tmp_path, IN_ROW + '[frequency]\ncredibility = ["area"]', policies=in_row_book()))


def test_a_relativity_that_is_all_but_zero(tmp_path):
    spec = IN_ROW + "[factors.area]\nfixed = { c = 1e-9 }\nbase = 'a'\n" + AREA
    assert "area = c" in faults(derive(write(tmp_path, spec, policies=in_row_book())), "relativities_positive")


def test_a_tariff_out_of_balance(tmp_path, monkeypatch):
    assemble = steps.assemble

    def unbalanced(*arguments):
        made = assemble(*arguments)
        made.rating.premium["base_risk_premium"] *= 1.000001
        return made

    monkeypatch.setattr(steps, "assemble", unbalanced)
    assert "out of balance" in faults(
        derive(write(tmp_path, IN_ROW + AREA, policies=in_row_book())), "tariff_in_balance"
    )


def test_models_that_do_not_describe_the_book_are_out_of_balance(tmp_path):
    # The dear claims are all in a, which has little exposure, and frequency does not know of area.
    policies = "area,years,claims,cost\na,1,5,50000\nb,100,5,50\n"
    derivation = derive(write(tmp_path, IN_ROW + '[frequency]\n[severity]\nfactors = ["area"]', policies=policies))
    assert "multiplied by 46 " in faults(derivation, "tariff_in_balance")


def test_a_failed_check_stops_the_job_and_stores_nothing(tmp_path, cli):
    path = write(tmp_path, IN_ROW + '[frequency]\nfactors = ["a", "b"]', policies=SEPARATED)
    status, _, errors = cli("run", path, "--year", 2026)
    assert status == 1 and "did not converge" in errors and "Assembling" not in errors
    assert Store().versions().is_empty()


def drifting():
    years = np.repeat([2022, 2023, 2024, 2025], 2)
    return pl.DataFrame(
        {"year": years, "area": ["a", "b"] * 4, "years": 1000, "claims": (n := 100 + 25 * (years - 2022)), "cost": n}
    )


def renamed(**labels):
    return in_row_book().with_columns(pl.col("area").replace(labels))


@pytest.mark.parametrize(
    ("check", "spec", "book", "words"),
    [
        ("no_overdispersion", AREA, lambda: in_row_book(shape=0.7), "quasi_poisson"),
        ("no_frequency_drift", 'year = "year"\n' + AREA, drifting, "drifts by about +19.9%"),
        ("no_frequency_drift", 'year = "year"\n' + AREA + 'control = ["year"]', drifting, "frequency_trend"),
        ("recent_year_developed", 'year = "year"\n' + AREA, drifting, "claims of 2025"),
        ("spec_fits_book", '[factors.size]\nbands = [3, 50]\n[frequency]\nfactors = ["size"]', in_row_book, "'>=50'"),
        ("missing_earns_no_discount", AREA, lambda: renamed(c=""), "area = (missing)"),
        ("sex_not_rated", AREA, lambda: renamed(a="M", b="F", c="F"), "'area' looks like sex"),
        ("spec_fits_book", AREA, lambda: renamed(b="A"), "differ only in case"),
        (
            "fixed_relativities_kept",
            '[factors.area]\nfixed = { c = 0.9 }\nbase = "a"\n' + AREA + '[severity]\nfactors = ["area"]',
            in_row_book,
            "fixed at 0.9",
        ),
        (
            "holds_out_of_sample",
            '[factors.years]\n[frequency]\nfactors = ["years", "noise"]\n[validation]\nshare = 0.7',
            lambda: in_row_book(rows=200),
            "worse than one flat",
        ),
        ("change_within_threshold", AREA + "[change]\nmax_relativity_change = 0.1", in_row_book, "no effect"),
    ],
)
def test_warnings(tmp_path, check, spec, book, words):
    assert words in faults(derive(write(tmp_path, IN_ROW + spec, policies=book()), ("tariff", "diagnostics")), check)
    assert not CHECKS[check].blocking


def test_the_last_claim_well_before_the_cutoff(tmp_path):
    book = motor_book()
    assert not faults(derive(write(tmp_path, MOTOR, **book), "tariff_cells"), "claims_reach_cutoff")
    book["claims"] = book["claims"].filter(pl.col("date") < dt.date(2025, 10, 1))
    assert "experience.cutoff" in faults(derive(write(tmp_path, MOTOR, **book), "tariff_cells"), "claims_reach_cutoff")


@pytest.mark.parametrize(("vans", "told"), [((100, 700), "costs +21% against"), ((400, 400), None)])
def test_a_control_whose_mix_moves_is_told(tmp_path, vans, told):
    """Vans claim twice as often. With 70% of them a year costs 1.7, and with the window's 40% it costs 1.4."""
    policies = "year,kind,years,claims,cost\n"
    for year, count in zip((2024, 2025), vans, strict=True):
        policies += f"{year},van,{count},{count // 5},{200 * count}\n"
        policies += f"{year},car,{1000 - count},{(1000 - count) // 10},{100 * (1000 - count)}\n"
    spec = IN_ROW + 'year = "year"\n[frequency]\ncontrol = ["kind"]\n'
    found = faults(derive(write(tmp_path, spec, policies=policies)), "controls_keep_their_mix")
    assert told in found if told else not found
