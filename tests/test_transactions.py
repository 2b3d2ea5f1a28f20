"""Changes, cancellations, reversals and valuations: by hand, and against a count of the days one by one."""

import datetime as dt
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from books import DATED, IN_ROW, derive, faults, lookup, price, write
from tarifa import CheckFailedError

YEAR = '[experience]\nyears = 1\namount_development = [1.0]\n[frequency]\nfactors = ["x"]\n'
CANCELS = 'cancels = "number(premium) < 0"\n'
CLAIM = "policy,date,paid\nsure,2025-01-01,1\n"
SURE = "sure,2025-01-01,2025-12-31,sure,1\n"


def derived_from(folder, keys, rows, claims=CLAIM, models=YEAR):
    spec = DATED.format(policies=keys, claims="") + models
    return derive(
        write(folder, spec, policies=f"policy,start,end,x,premium\n{rows}{SURE}", claims=claims), "tariff_cells"
    )


def days_by_level(derived):
    years = lookup(derived.tables()["one_way"], "exposure")
    return {level: round(365 * exposure) for level, exposure in years.items() if level != "sure"}


def outcomes(derived, source="policies"):
    return lookup(derived.tables()["reconciliation"], "rows", source=source)


def laid_over(rows):
    """Each day of each policy goes to one row, by taking the rows in turn."""
    holder = {}
    for line, (policy, start, end, cancels) in sorted(enumerate(rows), key=lambda row: (row[1][1], row[0])):
        days = [(policy, day) for day in range(start, end + 1)]
        for day in days:
            holder.setdefault(day, [])
        if not cancels:
            for day in days:
                holder[day].append(line)
            continue
        earlier = [row for row in rows if row[0] == policy and row[1] < start <= row[2] and not row[3]]
        earlier = [row for row in earlier if row[2] > start or row[2] == end]
        for day in days:
            holder[day] = [other for other in holder[day] if earlier and rows[other][1] == start]
    return Counter(str(lines[-1]) for (_, day), lines in holder.items() if lines and day >= 0)


SPANS = st.tuples(st.sampled_from("ab"), st.integers(-3, 6), st.integers(0, 7), st.sampled_from([False, False, True]))


@pytest.mark.system
@settings(max_examples=15)
@given(st.lists(SPANS, min_size=3, max_size=9))
def test_overlay_and_cancellations_match_a_count_of_days(tmp_path_factory, spans):
    rows = [(policy, start, start + length, cancels) for policy, start, length, cancels in spans]

    def day(number):
        return dt.date(2025, 1, 1) + dt.timedelta(number)

    lines = [f"{row[0]},{day(row[1])},{day(row[2])},{line},{-1 if row[3] else 1}\n" for line, row in enumerate(rows)]
    derived = derived_from(tmp_path_factory.mktemp("book"), 'overlap = "overlay"\n' + CANCELS, "".join(lines))
    assert days_by_level(derived) == laid_over(rows)
    assert outcomes(derived)["used"] == len(laid_over(rows)) + 1


@pytest.mark.parametrize("overlap", ["overlay", "supersede", "set_aside"])
def test_a_reinstatement_stands_and_a_claim_in_the_gap_has_no_cover(tmp_path, overlap):
    rows = "1,2025-01-01,2025-12-31,first,365\n1,2025-12-01,2025-12-31,again,31\n1,2025-02-01,2025-12-31,off,-334\n"
    rows += "2,2025-01-01,2025-12-31,flat,365\n2,2025-01-01,2025-12-31,off,-365\n3,2025-05-01,2025-12-31,off,-9\n"
    derived = derived_from(
        tmp_path, f'overlap = "{overlap}"\n{CANCELS}', rows, CLAIM + "1,2025-06-01,5\n1,2025-12-05,5\n"
    )
    assert days_by_level(derived) == {"first": 31, "again": 31}
    assert (outcomes(derived), outcomes(derived, "claims")) == (
        {"reversed": 4, "used": 3},
        {"outside_cover": 1, "used": 2},
    )
    assert faults(derived, "transactions_understood").startswith("1 rows meet policies.cancels")


def test_a_renewal_is_cancelled_from_its_start_though_the_last_term_ends_on_that_day(tmp_path):
    rows = "1,2024-02-01,2025-02-01,old,365\n1,2025-02-01,2026-02-01,new,365\n1,2025-02-01,2026-02-01,off,-365\n"
    assert days_by_level(derived_from(tmp_path, f'overlap = "overlay"\n{CANCELS}', rows)) == {"old": 31}


@pytest.mark.parametrize("overlap", ["overlay", "supersede", "set_aside"])
def test_a_row_that_cancels_needs_only_its_id_and_dates(tmp_path, overlap):
    spec = "max_set_aside = 1\n" + IN_ROW.replace('exposure = "years"', 'id = "id"\nstart = "start"\nend = "end"')
    spec += f'overlap = "{overlap}"\n{CANCELS}[frequency]'
    rows = "id,start,end,claims,cost,premium\n1,2025-01-01,2025-12-31,1,9,365\n1,2025-02-01,2025-12-31,,,-334\n"
    derived = derive(write(tmp_path, spec, policies=rows + "1,,2025-12-31,,,-1\n"), "tariff_cells")
    assert derived.tables()["experience"]["exposure"][-1] == approx(31 / 365)
    assert outcomes(derived) == {"missing_value": 1, "reversed": 1, "used": 1}


@pytest.mark.parametrize("end", ["2025-07-01", "2025-06-30"])
def test_a_cancellation_of_no_days_is_warned_of(tmp_path, end):
    rows = f"1,2025-01-01,2026-01-01,a,365\n1,2025-07-01,{end},off,-184\n"
    derived = derived_from(tmp_path, f"end_inclusive = false\n{CANCELS}", rows)
    assert days_by_level(derived) == {"a": 365}
    assert "policies.cancels" in faults(derived, "transactions_understood")


def test_a_term_resumes_after_a_temporary_change_and_ages_from_its_own_start(tmp_path):
    rows = "1,2024-03-01,2025-12-31,1995-01-01,1\n1,2025-02-20,2025-03-10,1950-01-01,1\n"
    ages = YEAR + '[factors.x]\nage_from = "x"\nbands = [30, 60]'
    spec = DATED.format(policies='overlap = "overlay"', claims="") + ages
    claims = "policy,date,paid\n1,2025-03-10,1\n1,2025-03-11,1\n"
    tables = derive(write(tmp_path, spec, policies="policy,start,end,x,premium\n" + rows, claims=claims)).tables()
    assert tables["one_way"]["level", "exposure", "claims"].rows() == [
        ("<30", approx(50 / 365), 0),
        ("30-<60", approx(296 / 365), 1),
        (">=60", approx(19 / 365), 1),
    ]


def test_rows_with_their_own_claims_keep_what_is_left_to_them_and_lose_no_claim(tmp_path):
    spec = "max_set_aside = 1\n" + IN_ROW.replace('exposure = "years"', 'id = "id"\nstart = "start"\nend = "end"')
    rows = "id,start,end,claims,cost\n1,2024-07-01,2025-06-30,1,9\n1,2024-12-22,2025-01-10,0,0\n"
    rows += "2,2025-01-01,2025-01-31,1,7\n2,2025-01-01,2025-01-31,0,0\n"
    tables = derive(write(tmp_path, spec + 'overlap = "overlay"\n[frequency]', policies=rows)).tables()
    assert tables["experience"]["exposure"][-1] == approx(184 / 366 + (181 + 31) / 365)
    assert tables["set_aside"]["line", "reason", "amount"].rows() == [(4, "overlap", 7)]


@pytest.mark.parametrize(
    ("keys", "rows", "words"),
    [
        (
            'overlap = "supersede"',
            "1,2025-01-01,2026-06-30,a,1\n1,2025-04-01,2025-11-30,b,1\n",
            'drops 31 days.*"overlay"',
        ),
        ('premium = "premium"', "1,2025-01-01,2025-12-31,a,-1\n", "policies.cancels"),
        ('overlap = "supersede"', "1,2025-01-01,2025-12-31,a,1\n1,2025-04-01,2025-12-31,b,1\n", "^$"),
    ],
)
def test_transactions_that_the_spec_leaves_out_are_warned_of(tmp_path, keys, rows, words):
    assert pl.Series([faults(derived_from(tmp_path, keys, rows), "transactions_understood")]).str.contains(words).item()


def test_renewals_on_the_expiry_day_name_the_key_and_cover_of_no_days_is_no_fault(tmp_path):
    spec = DATED.format(policies="{}", claims="").replace("max_set_aside = 1.0", "") + "[frequency]"
    rows = "policy,start,end\nsure,2024-01-01,2025-01-01\nsure,2025-01-01,2026-01-01\n2,2025-03-01,2025-03-01\n"
    with pytest.raises(CheckFailedError, match="end_inclusive = false"):
        derive(write(tmp_path, spec.format(""), policies=rows, claims=CLAIM))
    derived = derive(write(tmp_path, spec.format("end_inclusive = false")))
    assert outcomes(derived) == {"no_exposure": 1, "used": 2} and not faults(derived, "rows_as_expected")


@pytest.mark.parametrize(
    ("rows", "expected", "book"),
    [
        ("1,a,1,0,\n1,a,-0.25,0,0\n", {"reversed": 1, "used": 1}, (0.75, 0, 0)),
        ("1,a,1,0,0\n1,b,-1,0,0\n2,a,-1,0,0\n", {"no_exposure": 2, "used": 1}, (1, 0, 0)),
        ("1,a,0.3,0,0\n1,a,-0.1,0,0\n1,a,-0.2,0,0\n", {"reversed": 3}, (0, 0, 0)),
        ("1,a,1,0,0\n1,a,-1.5,0,0\n", {"reversed": 1, "no_exposure": 1}, (0, 0, 0)),
        # Booked, reversed with its claim, and booked again.
        ("1,a,1,1,70\n1,a,-1,-1,-70\n1,a,0.5,1,80\n", {"reversed": 2, "used": 1}, (0.5, 1, 80)),
        ("1,a,1,1,70\n1,a,-1,0,0\n", {"reversed": 1, "no_exposure": 1}, (0, 0, 0)),
        ("1,a,1,2,\n", {"missing_value": 1}, (0, 0, 0)),
    ],
)
def test_negative_exposure_is_netted(tmp_path, rows, expected, book):
    spec = "max_set_aside = 1\n" + IN_ROW + 'id = "id"\n[frequency]\nfactors = ["x"]'
    derived = derive(write(tmp_path, spec, policies=f"id,x,years,claims,cost\n{rows}9,a,1,1,1\n"), "tariff_cells")
    assert outcomes(derived) == Counter(expected) + Counter(used=1)
    assert derived.tables()["experience"]["exposure", "claims", "cost"].row(-1) == approx([value + 1 for value in book])


def test_a_netted_row_keeps_its_yearly_premium(tmp_path):
    rows = "id,years,claims,cost,premium\n1,1,1,50,100\n1,-0.75,0,0,-75\n"
    version = price(
        write(tmp_path, IN_ROW + 'id = "id"\npremium = "premium"\n[frequency]', policies=rows), tmp_path / "store"
    )
    assert lookup(version.table("change_summary"), "value", against="charged")["old_premium"] == approx(100)


LISTED = """claim,policy,date,as_of,paid
a,sure,2025-02-01,2025-06-30,100
a,sure,2025-02-02,2025-09-30,30
a,sure,2025-02-02,2025-12-31,7
b,sure,2025-03-01,2025-03-31,1000
c,sure,2025-09-01,2026-01-01,9
"""


@pytest.mark.parametrize(
    ("key", "lag", "amount", "expected"),
    [
        ("valued", 0, 1030, {"filtered": 1, "after_valuation": 2, "used": 2}),
        ("valued", 3, 1007, {"filtered": 2, "after_valuation": 1, "used": 2}),
        ("booked", 3, 1137, {"after_valuation": 1, "used": 4}),
    ],
)
def test_claims_are_taken_as_at_the_valuation_day(tmp_path, key, lag, amount, expected):
    spec = DATED.format(policies="", claims=f'id = "claim"\n{key} = "as_of"')
    spec += f'[experience]\nyears = 1\ncutoff = "09-30"\nvaluation_lag = {lag}\n[frequency]'
    derived = derive(write(tmp_path, spec, policies="policy,start,end,x,premium\n" + SURE, claims=LISTED))
    assert (derived.tables()["experience"]["amount"][-1], outcomes(derived, "claims")) == (amount, expected)
    assert "experience.valuation_lag" in faults(derived, "transactions_understood")


def test_a_claim_that_is_filtered_at_its_latest_valuation_does_not_count_at_an_earlier_one(tmp_path):
    spec = DATED.format(policies="", claims='id = "claim"\nvalued = "as_of"\nwhere = "number(paid) > 20"')
    derived = derive(write(tmp_path, spec + YEAR, policies="policy,start,end,x,premium\n" + SURE, claims=LISTED))
    assert derived.tables()["experience"]["amount"][-1] == 1000


def test_a_cancellation_of_one_day_is_warned_of(tmp_path):
    derived = derived_from(tmp_path, CANCELS, "1,2025-01-01,2025-12-31,a,365\n1,2025-07-01,2025-07-01,off,-184\n")
    assert days_by_level(derived) == {"a": 364}
    assert "end on the day that they start" in faults(derived, "transactions_understood")
