"""The row stage: by hand, and against a count of the days one by one."""

import calendar
import datetime as dt
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from books import DATED, IN_ROW, derive, faults, lookup, write
from tarifa import TarifaError

WINDOW = '[experience]\nyears = 2\ncutoff = "09-30"\n[frequency]\n'
FIRST, LAST = dt.date(2024, 1, 1), dt.date(2025, 9, 30)


def rows_of(folder, spec, until="tariff_cells", **tables):
    return derive(write(folder, spec, **tables), until).tables()


def outcomes(found, source):
    return lookup(found["reconciliation"], "rows", source=source)


def day_by_day(covers, losses, supersede):
    """The rules, applied without any of the product's code."""
    policies, claims, exposure, covered = Counter(), Counter(), Counter(), set()
    sound = sorted((policy, start, line, end) for line, (policy, start, end) in enumerate(covers) if end >= start)
    policies["end_before_start"], latest = len(covers) - len(sound), {}
    for place, (policy, start, _, end) in enumerate(sound):
        if supersede and place + 1 < len(sound) and sound[place + 1][0] == policy:
            end = min(end, sound[place + 1][1] - dt.timedelta(1))
        if start > LAST or max(start, end) < FIRST:
            policies["outside_window"] += 1
            continue
        clashes = end < start if supersede else start <= latest.get(policy, dt.date.min)
        latest[policy] = max(end, latest.get(policy, end))
        policies["overlap" if clashes else "used"] += 1
        for day in (start + dt.timedelta(n) for n in range(0 if clashes else (end - start).days + 1)):
            if FIRST <= day <= LAST:
                covered.add((policy, day))
                exposure[str(day.year)] += 1 / (365 + calendar.isleap(day.year))
    for policy, day, paid in losses:
        tests = {
            "outside_window": not FIRST <= day <= LAST,
            "not_positive": paid <= 0,
            "unknown_policy": all(policy != cover[0] for cover in covers),
            "outside_cover": (policy, day) not in covered,
            "used": True,
        }
        claims[next(name for name, holds in tests.items() if holds)] += 1
    return +policies, claims, exposure


DAYS = st.sampled_from([FIRST, LAST, dt.date(2024, 2, 29), dt.date(2024, 12, 31), dt.date(2023, 6, 1)]).flatmap(
    lambda day: st.integers(-1, 1).map(lambda shift: day + dt.timedelta(shift))
)
IDS = st.sampled_from(["7", "007", "x"])


@pytest.mark.system
@settings(max_examples=15)
@given(
    st.lists(st.tuples(IDS, DAYS, DAYS), min_size=4, max_size=14),
    st.lists(st.tuples(IDS, DAYS, st.integers(-1, 5)), max_size=12),
    st.booleans(),
)
def test_outcomes_and_exposure_match_a_count_of_days(tmp_path_factory, covers, losses, supersede):
    covers, losses = [*covers, ("sure", FIRST, LAST)], [*losses, ("sure", LAST, 1), ("nobody", LAST, 1)]
    spec = DATED.format(policies='overlap = "supersede"' * supersede, claims="") + WINDOW
    tables = {
        "policies": pl.DataFrame(covers, ["policy", "start", "end"], orient="row"),
        "claims": pl.DataFrame(losses, ["policy", "date", "paid"], orient="row"),
    }
    found = rows_of(tmp_path_factory.mktemp("book"), spec, **tables)
    policies, claims, exposure = day_by_day(covers, losses, supersede)
    assert (outcomes(found, "policies"), outcomes(found, "claims")) == (policies, claims)
    assert lookup(found["experience"], "exposure") == approx({**exposure, "all": exposure.total()}, rel=1e-12)


def test_payments_are_summed_and_faults_are_listed_by_line(tmp_path):
    policies = (
        "policy,cover,start,end\n1,TPL,2024-01-01,\n2,TPL,2024-02-30,\n\n3,glass,2024-01-01,\n ,TPL,2024-01-01,\n"
    )
    policies += "4,TPL,2024-05-01,2024-05-01\n"
    claims = "claim,policy,date,paid\na,1,2024-03-01,0.1\na,1,2024-03-01,0.2\na,1,2024-03-01,-0.3\nb,1,2024-04-01,70\n"
    claims += "b,1,2024-04-01,-20\nc,1,2024-04-01,n/k\nd,3,2024-04-01,5\n"
    spec = DATED.format(policies='only = { cover = "TPL" }\nend_inclusive = false', claims='id = "claim"') + WINDOW
    found = rows_of(tmp_path, spec, policies=policies, claims=claims)
    assert outcomes(found, "policies") == dict.fromkeys(
        ["filtered", "unreadable_value", "missing_value", "no_exposure", "used"], 1
    )
    assert outcomes(found, "claims") == {"unreadable_value": 1, "not_positive": 3, "outside_cover": 1, "used": 2}
    assert found["experience"]["claims", "amount"].row(-1) == (1, 50)
    assert found["set_aside"]["file", "line", "reason", "column", "value"].rows() == [
        ("policies.csv", 3, "unreadable_value", "start", "2024-02-30"),
        ("policies.csv", 6, "missing_value", "policy", None),
        ("policies.csv", 7, "no_exposure", None, None),
        ("claims.csv", 7, "unreadable_value", "paid", "n/k"),
        ("claims.csv", 8, "outside_cover", None, None),
    ]


def test_a_driver_ages_at_each_anniversary(tmp_path):
    # 29 at the start, and 30 at the anniversary in July 2024.
    policies = (
        "policy,start,end,born\n1,2023-07-01,2025-06-30,1993-09-15\n2,2024-01-01,2024-12-31,\n"
        "3,2024-01-01,,2060-01-01\n"
    )
    spec = (
        DATED.format(policies="", claims="")
        + WINDOW
        + 'factors = ["age"]\n[factors.age]\nage_from = "born"\nbands = [30]'
    )
    found = rows_of(tmp_path, spec, policies=policies, claims="policy,date,paid\n1,2024-12-01,1\n")
    assert lookup(found["one_way"], "exposure") == approx(
        {"<30": 182 / 366, ">=30": 184 / 366 + 181 / 365, "(missing)": 1}
    )
    assert outcomes(found, "policies")["unreadable_value"] == 1


def test_bands_groups_and_interactions_make_the_levels(tmp_path):
    policies = "kw,body,years,claims,cost\n74.9,van,1,1,5\n75,COUPE,2,1,5\n100.5, CONVT ,4,1,5\n,,8,1,5\n"
    spec = IN_ROW + '[factors.kw]\nbands = [75, 100.5]\n[factors.body]\ngroups = { sport = ["COUPE", "CONVT"] }\n'
    spec += '[factors.both]\ninteraction = ["body", "kw"]\n[frequency]\nfactors = ["both"]'
    levels = lookup(rows_of(tmp_path, spec, policies=policies)["one_way"], "exposure", factor="both")
    assert list(levels.items()) == [
        ("sport:75-<100.5", 2),
        ("sport:>=100.5", 4),
        ("van:<75", 1),
        ("(missing):(missing)", 8),
    ]


def test_dated_rows_with_their_own_claims_count_whole_or_not_at_all(tmp_path):
    spec = 'name = "x"\n[policies]\npath = "policies.csv"\nstart = "start"\nend = "end"\nclaim_count = "n"\n' + WINDOW
    policies = "start,end,n\n2023-12-31,2024-12-30,9\n2024-07-01,2025-06-30,1\n2024-10-01,2024-10-31,2\n"
    found = rows_of(tmp_path, spec, policies=policies)
    assert found["experience"]["year", "exposure", "claims"].row(0) == ("2024", approx(215 / 366 + 181 / 365), 3)
    derivation = derive(write(tmp_path, spec, policies=policies + "2025-01-01,2025-12-31,0\n"), "tariff_cells")
    assert outcomes(derivation.tables(), "policies") == {"outside_window": 3, "used": 1}
    assert "last twelve months" in faults(derivation, "rows_as_expected")


@pytest.mark.parametrize(
    ("timing", "expected"),
    [('year = "year"', {"ambiguous_policy": 1, "used": 2}), ("", {"ambiguous_policy": 2, "used": 1})],
)
def test_claims_without_dates_need_one_observation_or_one_row(tmp_path, timing, expected):
    spec = 'name = "x"\nmax_set_aside = 1\n[policies]\npath = "policies.csv"\nid = ["a", "b"]\nyear = "year"\n'
    spec += f'[claims]\npath = "claims.csv"\npolicy = ["a", "b"]\n{timing}\n{WINDOW}'
    policies = "a,b,year\n1,23,2024\n12,3,2024\n12,3,2024\n5,5,2020\n5,5,2025\n"
    assert (
        outcomes(
            rows_of(tmp_path, spec, policies=policies, claims="a,b,year\n1,23,2024\n12,3,2024\n5,5,2025\n"), "claims"
        )
        == expected
    )


def test_in_one_table_a_nil_amount_is_no_claim_and_money_without_a_claim_is_set_aside(tmp_path):
    policies = "years,claims,cost\n1,2,0\n1,2,500\n1,0,70\n1,1.5,9\n"
    found = rows_of(
        tmp_path, "max_set_aside = 1\n" + IN_ROW + "[experience]\nlarge_loss = 100\n[frequency]", policies=policies
    )
    assert found["experience"]["exposure", "claims", "cost", "capped_cost"].row(0) == (2, 2, 500, 200)
    assert found["set_aside"]["line", "column"].rows() == [(4, "cost"), (5, "claims")]


@pytest.mark.parametrize(("repeats", "amount"), [("sum", 37), ("latest", 27), ("refuse", None)])
def test_a_claim_in_two_files(tmp_path, repeats, amount):
    spec = (
        DATED.format(policies="", claims=f'id = "claim"\nrepeats = "{repeats}"').replace("claims.csv", "c*.csv")
        + WINDOW
    )
    files = {
        "c1": "claim,policy,date,paid\na,1,2024-03-01,10\nb,1,2024-03-01,7\n",
        "c2": "paid,date,policy,claim\n20,2024-03-01,1,a\n",
    }
    files["policies"] = "policy,start,end\n1,2024-01-01,\n"
    if amount:
        assert rows_of(tmp_path, spec, **files)["experience"]["claims", "amount"].row(-1) == (2, amount)
    else:
        with pytest.raises(TarifaError, match=r"c1.csv, line 2 is also at c2.csv, line 2.*repeats"):
            rows_of(tmp_path, spec, **files)
