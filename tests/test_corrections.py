"""Where features meet: each rule on a book whose right price is known by hand. Claims cost 1,000 each."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from pytest import approx

from books import DATED, IN_ROW, derive, faults, in_row_book, lookup, price, write
from tarifa import CheckFailedError, Store, TarifaError, bonus_malus
from tarifa.tables import readable_rows

X = '[frequency]\nfactors = ["x"]\n'


def book(**levels):
    """A level's name, less a leading underscore, and its years and claims."""
    rows = [(level.removeprefix("_"), years, claims, 1000 * claims) for level, (years, claims) in levels.items()]
    return pl.DataFrame(rows, ["x", "years", "claims", "cost"], orient="row")


def premiums(folder, keys, policies, models=X):
    rating = derive(write(folder, f"{IN_ROW}[factors.x]\n{keys}\n{models}", policies=policies)).rating
    (factor,) = rating.factors
    return {level: value * rating.premium["base_risk_premium"] for level, value in factor.relativities.items()}


def warnings_of(folder, spec, **tables):
    return " ".join(derive(write(folder, spec, **tables)).tables()["warnings"]["message"])


@pytest.mark.parametrize(
    ("keys", "policies", "expected"),
    [
        (
            'groups = { small = [1, 2] }\nmonotone = "decreasing"',
            book(_1=(50, 20), _2=(50, 20), _3=(100, 20), _10=(100, 10)),
            {"small": 400, "3": 200, "10": 100},
        ),
        (
            'bands = [2]\ngroups = { unknown = ["(missing)"] }\nmonotone = "decreasing"',
            book(_1=(100, 20), _2=(100, 10), _=(100, 50)),
            {"<2": 200, ">=2": 100, "unknown": 500},
        ),
        (
            'order = ["s", "m", "l", "xl"]\ngroups = { big = ["l", "xl"], m = ["(missing)"] }\nmonotone = "increasing"',
            book(s=(100, 30), m=(50, 5), _=(50, 5), l=(50, 20), xl=(50, 20)),
            {"s": 200, "m": 200, "big": 400},
        ),
        # Without claims: of two neighbours the larger, but of ages the nearer, and numeric codes have none.
        ("bands = [2, 3]", book(_1=(90, 30), _2=(10, 0), _3=(80, 8)), {"<2": 300, "2-<3": 300, ">=3": 100}),
        (
            'monotone = "decreasing"',
            book(_18=(10, 8), _19=(10, 0), _40=(900, 90)),
            {"18": 400, "19": 400, "40": 100},
        ),
        ("", book(_1=(10, 0), _2=(10, 5), _3=(90, 10)), {"1": 100, "2": 500, "3": 100}),
        (
            'bands = [2, 3]\nfixed = { "2-<3" = 3 }',
            book(_1=(10, 0), _2=(90, 30), _3=(200, 20)),
            {"<2": 300, "2-<3": 300, ">=3": 100},
        ),
        # Thin: two that are enough together stay apart from the rest, and (missing) has no neighbour.
        (
            "bands = [2, 3, 4]\nmin_exposure = 50",
            book(_1=(20, 20), _2=(30, 10), _3=(180, 15), _4=(20, 5), _=(10, 4)),
            {"<2": 600, "2-<3": 600, "3-<4": 100, ">=4": 100, "(other)": 400},
        ),
    ],
)
def test_levels_stand_in_order_and_join_their_neighbours(tmp_path, keys, policies, expected):
    priced = premiums(tmp_path, keys, policies)
    assert priced == approx(expected) and list(priced) == list(expected)


def test_a_merge_into_the_base_says_how_far_it_moved_it(tmp_path):
    assert "moves the base by -20.00%" in warnings_of(tmp_path, IN_ROW + X, policies=book(a=(80, 8), b=(20, 0)))


def test_a_smoothed_curve_stays_level_past_its_last_claims(tmp_path):
    policies = book(_0=(1, 0), _1=(99, 40), _2=(100, 20), _3=(98, 10), _4=(1, 0), _5=(1, 0))
    # A straight line in the logarithm is not bent at any strength.
    assert list(premiums(tmp_path, "smooth = 50", policies).values()) == approx([400, 400, 200, 100, 100, 100])


def test_a_thin_band_joins_its_neighbour_under_credibility_and_in_an_interaction(tmp_path):
    policies = in_row_book().with_columns(x="size").filter((pl.col("size") > 1) | (pl.col("noise") == 0))
    thin, grouped = "bands = [2, 3]\nmin_exposure = 150", "bands = [3]"
    joined, wide = (premiums(tmp_path, keys, policies, X.replace("factors", "credibility")) for keys in (thin, grouped))
    assert list(joined.values()) == approx([wide["<3"], wide["<3"], wide[">=3"]])
    crossed = '\n[factors.both]\ninteraction = ["x", "area"]\n[frequency]\nfactors = ["both"]'
    versions = [
        price(write(tmp_path, f"{IN_ROW}[factors.x]\n{keys}{crossed}"), Store().path) for keys in (thin, grouped)
    ]
    assert versions[0].quote(policies)["risk_premium"].to_list() == approx(versions[1].quote(policies)["risk_premium"])


def test_an_interaction_follows_its_order(tmp_path):
    policies = book(a=(100, 10), b=(100, 30)).join(pl.DataFrame({"y": ["p"]}), how="cross")
    spec = (
        IN_ROW + '[factors.xy]\ninteraction = ["x", "y"]\norder = {}\nmonotone = "decreasing"\n' + X.replace("x", "xy")
    )
    tariff = derive(write(tmp_path, spec.format('["b:p", "a:p"]'), policies=policies)).tables()["tariff"]
    assert tariff["level", "relativity"].rows() == [("b:p", 1), ("a:p", approx(1 / 3))]
    with pytest.raises(TarifaError, match=r"factors.xy.order leaves out the levels 'a:p'"):
        derive(write(tmp_path, spec.format('["b:p"]')))


def test_monotone_may_take_one_model_and_says_when_it_should(tmp_path):
    policies = book(_1=(100, 40), _2=(100, 10)).with_columns(cost=pl.Series([40_000, 20_000]))
    both = X + '[severity]\nfactors = ["x"]'
    assert premiums(tmp_path, 'monotone = { frequency = "decreasing" }', policies, both) == approx({"1": 400, "2": 200})
    assert premiums(tmp_path, 'monotone = "decreasing"', policies, both) == approx({"1": 480, "2": 120})
    assert 'monotone = { frequency = "decreasing" }' in faults(derive(tmp_path / "pricing.toml"), "monotone_is_needed")


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (
            '[factors.size]\nsmooth = 1\n[factors.b]\ninteraction = ["size", "area"]\n[frequency]\nfactors = ["b"]',
            "factors.size.smooth",
        ),
        ('[factors.area]\nbase = "a"\n[frequency]\ncredibility = ["area"]', "factors.area.base"),
        (
            '[factors.size]\nmonotone = { severity = "increasing" }\n[frequency]\nfactors = ["size"]',
            "factors.size.monotone.severity",
        ),
        ('[factors.size]\nbands = [3]\nsmooth = 1\n[frequency]\nfactors = ["size"]', "factors.size.smooth"),
        (
            '[factors.size]\nbands = [3]\ngroups = { a = ["<4"] }\n[frequency]\nfactors = ["size"]',
            "'<4' in factors.size.groups",
        ),
        ('[factors.area]\ngroups = { x = ["aa"] }\n[frequency]\nfactors = ["area"]', "'aa' in factors.area.groups"),
        ("[factors.area]\nmin_exposure = 5\n[frequency]", "factors.area"),
        (
            'year = "year"\n[experience]\ncount_development = [1.3, 1.1]\n[frequency]',
            "1.3 in experience.count_development",
        ),
        ('[experience]\ncutoff = "06-30"\n[frequency]', "experience.cutoff"),
    ],
)
def test_a_key_that_does_nothing_is_named(tmp_path, keys, named):
    derived = derive(
        write(tmp_path, IN_ROW + keys, policies=in_row_book(rows=300).with_columns(year=2024)), "tariff_cells"
    )
    assert faults(derived, "keys_take_effect").startswith(f"{named} has no effect")


COVER = "policy,start,end,year\n1,2025-01-01,2025-12-31,2025\n2,2025-01-01,2025-12-31,2025\n"
LOSSES = "claim,policy,date,year,paid\na,1,2025-03-01,2025,1000\nb,2,2025-09-01,2025,1000\n"
HALF_YEAR = '[experience]\nyears = 1\ncutoff = "06-30"\n[frequency]'


def test_repeats_within_one_file_and_development_that_cancels(tmp_path):
    spec = DATED.format(policies="", claims='id = "claim"\nrepeats = "latest"')
    spec += "[experience]\namount_development = [1.1]\ncount_development = [1.2]\n[frequency]"
    told = warnings_of(tmp_path, spec, policies=COVER, claims=LOSSES)
    assert "claims.repeats has no effect" in told and "(1.1) is below experience.count_development (1.2)" in told


def test_a_cutoff_cuts_claims_and_exposure_alike_or_says_so(tmp_path):
    spec = DATED.format(policies="", claims="") + HALF_YEAR
    assert "cutoff" not in warnings_of(tmp_path, spec, policies=COVER, claims=LOSSES)
    assert "experience.cutoff ends the exposure" in warnings_of(
        tmp_path, spec.replace('date = "date"', 'year = "year"')
    )
    by_year = spec.replace('start = "start"\nend = "end"', 'year = "year"')
    with pytest.raises(TarifaError, match=r"experience.cutoff leaves out 1 claims"):
        derive(write(tmp_path, by_year))
    assert derive(write(tmp_path, by_year, claims=LOSSES.replace("2025-09", "2026-09"))).rating


def test_claims_in_dated_rows_are_trended_from_the_middle_of_their_cover(tmp_path):
    spec = IN_ROW.replace('exposure = "years"', 'start = "start"\nend = "end"')
    spec += "[experience]\namount_trend = 0.1\nfrequency_trend = 0.2\n[frequency]"
    # 365 days around noon on 1 April 2024, and 30 around the start of 16 January 2023.
    policies = "start,end,claims,cost\n2023-10-02,2024-09-30,1,1000\n2023-01-01,2023-01-30,0,0\n"
    to_2027 = [(dt.date(2027, 1, 1) - day).days for day in (dt.date(2024, 4, 1), dt.date(2023, 1, 16))]
    years = np.average([to_2027[0] - 0.5, to_2027[1]], weights=[365, 30]) / 365.25
    exposure = 91 / 365 + 274 / 366 + 30 / 365
    rating = derive(write(tmp_path, spec, policies=policies)).rating
    assert rating.premium["base_risk_premium"] == approx(1000 * 1.1**years * 1.2**years / exposure)


def test_a_claim_known_by_year_goes_to_the_longer_term_and_a_row_with_its_own_claims_is_not_cut(tmp_path):
    ages = '[experience]\nyears = 2\n[factors.age]\nage_from = "born"\nbands = [30]\n[frequency]\nfactors = ["age"]'
    policies = "policy,start,end,born,n\n1,2024-03-01,2025-12-31,1994-06-01,1\n"
    spec = DATED.format(policies="", claims="").replace('date = "date"', 'year = "year"') + ages
    one_way = derive(write(tmp_path, spec, policies=policies, claims="policy,year,paid\n1,2025,5\n")).tables()[
        "one_way"
    ]
    assert one_way["level", "exposure", "claims"].rows() == [
        ("<30", approx(306 / 366 + 59 / 365), 0),
        (">=30", approx(306 / 365), 1),
    ]
    in_row = 'name = "x"\n[policies]\npath = "policies.csv"\nstart = "start"\nend = "end"\nclaim_count = "n"\n'
    assert "keep the age of their start" in warnings_of(tmp_path, in_row + ages)


@pytest.mark.parametrize(
    "spec",
    [
        IN_ROW + '[factors.x]\ncolumn = "COST"\nbands = [5]\n' + X,
        IN_ROW + '[factors.x]\ninteraction = ["claims", "area"]\n' + X,
        IN_ROW + 'id = ["area", "cost"]\n[frequency]',
        DATED.format(policies="", claims='id = "paid"') + "[frequency]",
    ],
)
def test_an_outcome_is_no_factor_and_no_id(tmp_path, spec):
    with pytest.raises(TarifaError, match="cannot also be"):
        price(write(tmp_path, spec), Store().path)


@pytest.mark.parametrize(
    ("spec", "changes", "words"),
    [
        (IN_ROW + X, {"x": pl.col("cost") > 0}, "'x' may leak"),
        (IN_ROW + X, {"x": pl.col("cost") > 1500}, "nearly every row has a claim"),
        (IN_ROW + "[frequency]", {"years": (pl.col("years") * 365).round()}, "looks like days"),
        (IN_ROW + "[frequency]", {"years": (pl.col("years") * 12).ceil()}, "looks like months"),
        (
            IN_ROW.replace('exposure = "years"', "") + "[frequency]",
            {"claims": pl.col("claims") * 9},
            "policies.exposure",
        ),
        (IN_ROW + X.replace("x", "IsFemale"), {"IsFemale": pl.col("size") % 2}, "looks like sex"),
        (IN_ROW + "[experience]\nlarge_loss = 2000\n[frequency]", {}, "rows hold several claims"),
        (
            IN_ROW + X + 'credibility = ["zip"]',
            {"x": pl.col("size") % 2, "zip": pl.format("{}{}", "size", "area")},
            "'zip' is nested in 'x'",
        ),
        (IN_ROW + "[frequency]", {"claims": pl.col("claims") * 40}, "another family would only hide"),
    ],
)
def test_nonsense_gets_a_warning(tmp_path, spec, changes, words):
    assert words in warnings_of(tmp_path, spec, policies=in_row_book().with_columns(**changes))


def test_overdispersion_that_credibility_removes_gets_no_warning(tmp_path):
    policies = in_row_book(frequency=2)
    assert "overdispersed" in warnings_of(tmp_path, IN_ROW + '[frequency]\nfactors = ["size"]', policies=policies)
    assert not warnings_of(tmp_path, IN_ROW + '[frequency]\nfactors = ["size"]\ncredibility = ["area"]')


def test_recoveries_of_used_cover_are_netted_or_warned_of(tmp_path):
    spec = DATED.format(policies="", claims="") + "[experience]\nyears = 1\namount_development = [2.0]\n{}\n[frequency]"
    losses = LOSSES + "c,1,2025-04-01,2025,-300\nd,9,2025-04-01,2025,-700\ne,1,2024-04-01,2024,-700\n"
    assert "15.0% of the cost are left out" in warnings_of(tmp_path, spec.format(""), policies=COVER, claims=losses)
    premium = derive(write(tmp_path, spec.format('recoveries = "net"'))).rating.premium
    assert (premium["base_severity"], premium["recovery_load"], premium["base_risk_premium"]) == approx(
        (2000, 0.85, 1700)
    )


def test_claims_in_a_row_that_count_for_nothing_are_reconciled(tmp_path):
    policies = "years,claims,cost\n1,1,1000\n1,2,0\n1,1,-100\n1,0,-150\n"
    derived = derive(write(tmp_path, IN_ROW + '[experience]\nrecoveries = "net"\n[frequency]', policies=policies))
    assert derived.tables()["reconciliation"].rows() == [
        ("policies", "used", 4, 750),
        ("claims", "not_positive", 3, -250),
    ]
    assert derived.rating.premium["base_risk_premium"] == approx(750 / 4)


def test_a_scale_upside_down(tmp_path):
    (tmp_path / "s.toml").write_text("levels = [0, 1, 2]\npremiums = [1, 1, 0.6]\nentry = 0\ndown = 1\nup = 1", "utf-8")
    with pytest.warns(UserWarning, match="from the best level"):
        bonus_malus.load_scale(tmp_path / "s.toml")
    with pytest.raises(TarifaError, match="from the best level"):
        price(write(tmp_path, IN_ROW + '[frequency]\n[bonus_malus]\nscale = "s.toml"\nlapse_rate = 0.1'), Store().path)


def test_claims_a_year_are_not_rounded(tmp_path):
    spec = IN_ROW.replace('claim_amount = "cost"', "") + "[frequency]"
    version = price(write(tmp_path, spec, policies=book(a=(300, 1))), Store().path)
    assert version.quote(pl.DataFrame({"risk": [1]}))["gross_premium"].item() == approx(1 / 300)


def test_the_deviance_gain_is_over_one_flat_rate(tmp_path):
    spec = IN_ROW + '[factors.x]\nfixed = { b = 3 }\nbase = "a"\n' + X
    tables = derive(write(tmp_path, spec, policies=book(a=(100, 10), b=(100, 30))), "diagnostics").tables()
    assert lookup(tables["validation"], "value", model="frequency", sample="fitted")["deviance_gain"] == approx(1)


def test_a_fit_that_does_not_converge_names_the_combination(tmp_path):
    rows = "a,b,c,years,claims,cost\n" + "".join(
        f"{a},{b},{c},10,{n},{n}\n" for a, b, n in (("p", "r", 5), ("p", "s", 0), ("q", "s", 5)) for c in "uvw"
    )
    with pytest.raises(CheckFailedError, match="no claims at 'a = p with b = s', and"):
        derive(write(tmp_path, IN_ROW + '[frequency]\nfactors = ["c", "a", "b"]', policies=rows))


def test_the_base_of_a_build_year_is_not_printed_as_zero(tmp_path):
    spec = IN_ROW + "[factors.x]\nnumeric = true\n" + X
    premium = derive(write(tmp_path, spec, policies=book(_2000=(100, 10), _2010=(100, 20)))).tables()["premium"]
    assert readable_rows(premium)[0] == ["base_frequency", f"{0.1 / 2**200:.2e}"]
