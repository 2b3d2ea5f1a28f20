"""One tariff against another, by hand."""

import json

import polars as pl
import pytest
from pytest import approx

from books import IN_ROW, in_row_book, lookup, price, write
from tarifa import Store
from tarifa.report.page import pricing_report

SPEC = IN_ROW + '[frequency]\nfactors = ["area"]\n'
BOOK = "area,kw,years,claims,cost,charged\na,50,60,{},{},{}\nb,90,40,{},{},\n"


def book(in_a, in_b):
    return BOOK.format(in_a, 1000 * in_a, 9000, in_b, 1000 * in_b)


def test_diff_prices_the_newer_book_under_both(tmp_path, cli):
    store = Store().path
    price(
        write(tmp_path, IN_ROW + '[factors.kw]\nbands = [70]\n[frequency]\nfactors = ["kw"]', policies=book(6, 8)),
        store,
        2025,
    )
    spec = IN_ROW + 'premium = "charged"\n[factors.kw]\nbands = [60, 200]\n[frequency]\nfactors = ["kw"]'
    price(write(tmp_path, spec, policies=book(6, 12)), store)
    status, out, _ = cli("diff", "tiny-2025.1", "tiny-2026.1", "--format", "json")
    found = json.loads(out)
    summary = {(row["against"], row["statistic"]): row["value"] for row in found["summary"]}
    # Premiums go from 100 and 200 to 100 and 300. Only a was charged a premium: 150 a year.
    assert status == 0 and summary["previous", "change"] == approx(18 / 14 - 1)
    assert (summary["previous", "share_up_over_10"], summary["previous", "share_at_mean_relativity"]) == approx(
        (0.4, 0)
    )
    assert (summary["charged", "change"], summary["charged", "old_loss_ratio"]) == approx((-1 / 3, 2 / 3))
    assert (found["segments"][0]["level"], found["segments"][0]["change"]) == ("60-<200", approx(0.5))
    assert found["double_lift"][9] == approx(
        {"against": "previous", "bin": 10, "actual": 300 / 180, "old": 200 / 140, "new": 300 / 180}
    )
    assert {"key": "factors.kw.bands", "old": "[70.0]", "new": "[60.0, 200.0]"} in found["spec"]
    assert "Segments that move most" in cli("diff", "tiny-2025.1", "tiny-2026.1")[1]


def test_a_run_warns_of_a_large_change_and_a_cap_rebalances(tmp_path, cli):
    store = Store()
    store.approve(price(write(tmp_path, SPEC, policies=book(6, 8)), store.path, 2025).name, "A")
    free = price(write(tmp_path, SPEC, policies=book(6, 12)), store.path)
    assert "moves by +28.6%" in " ".join(free.table("warnings")["message"])
    capped = price(write(tmp_path, SPEC + "[change]\nmax_relativity_change = 0.1"), store.path)
    assert lookup(capped.table("tariff"), "relativity") == approx({"a": 1, "b": 2.2})
    assert lookup(capped.table("tariff"), "uncapped") == approx({"a": 1, "b": 3})
    assert lookup(capped.table("premium"), "value")["base_risk_premium"] == approx(18_000 / (60 + 40 * 2.2))
    assert cli("audit", capped.name)[0] == 0


def test_a_change_of_base_is_no_change_of_relativity(tmp_path):
    store = Store()
    store.approve(price(write(tmp_path, SPEC, policies=book(6, 8)), store.path, 2025).name, "A")
    rebased = price(
        write(tmp_path, SPEC + '[factors.area]\nbase = "b"\n[change]\nmax_relativity_change = 0.01'), store.path
    )
    assert lookup(rebased.table("tariff"), "relativity") == approx({"a": 0.5, "b": 1})
    assert rebased.table("change_relativities")["change"].to_list() == approx([0, 0])


def capped_against(folder, old, new, old_book, new_book):
    store = Store()
    store.approve(price(write(folder, old, policies=old_book), store.path, 2025).name, "A")
    return price(write(folder, new + "\n[change]\nmax_relativity_change = 0.1", policies=new_book), store.path)


def test_the_cap_holds_a_numeric_factor_at_its_farthest_value(tmp_path):
    spec = IN_ROW + '[factors.kw]\nnumeric = true\n[frequency]\nfactors = ["kw"]'
    capped = capped_against(tmp_path, spec, spec, book(6, 8), book(6, 12))
    # 90 kW cost twice what 50 did, and lie 24 above the mean of 66.
    assert capped.table("tariff")["relativity"].item() == approx(2 ** (1 / 40) * 1.1 ** (1 / 24))
    with pytest.warns(UserWarning, match="outside the book's 50 to 90"):
        capped.quote(pl.DataFrame({"kw": [900]}), "2026-05-01")


def test_the_cap_holds_a_level_that_leaves_the_pool(tmp_path):
    capped = capped_against(tmp_path, SPEC + "[factors.area]\nmin_exposure = 50", SPEC, book(6, 8), book(6, 12))
    assert lookup(capped.table("tariff"), "relativity") == approx({"a": 1, "b": 2.2})


def test_the_cap_compares_credibility_with_a_glm_on_their_means(tmp_path):
    rows = in_row_book(rows=20_000)
    capped = capped_against(tmp_path, SPEC, SPEC.replace("factors", "credibility"), rows, rows).table("tariff")
    assert capped["relativity"].to_list() == capped["uncapped"].to_list()


def test_the_cap_never_matches_the_labels_of_another_scale(tmp_path):
    spec = SPEC + '[bonus_malus]\nscale = "{}"\nrelativities = "bayes"\nshape = 2\nlapse_rate = 0.1'
    capped = capped_against(tmp_path, spec.format("croatia"), spec.format("switzerland"), book(6, 8), book(6, 8))
    assert capped.table("bonus_malus")["relativity"].equals(capped.table("bonus_malus")["bayes"])
    assert "not capped: 'bonus_malus 21'" in " ".join(capped.table("warnings")["message"])


def test_money_is_not_compared_with_claims_a_year(tmp_path, cli):
    counts = capped_against(tmp_path, SPEC, SPEC.replace('claim_amount = "cost"', ""), book(6, 8), book(6, 8))
    assert counts.manifest["previous"] is None and cli("diff", "tiny-2025.1", counts.name)[0] == 2


def told(version):
    return " ".join(version.table("warnings")["message"])


def test_the_cap_holds_a_group_near_what_its_members_paid(tmp_path):
    rows = "area,years,claims,cost\na,100,10,10000\nb,10,2,2000\nc,30,{},{}\n"
    grouped = SPEC + '[factors.area]\ngroups = { bc = ["b", "c"] }'
    capped = capped_against(tmp_path, SPEC, grouped, rows.format(12, 12_000), rows.format(30, 30_000))
    assert lookup(capped.table("tariff"), "relativity") == approx({"a": 1, "bc": 1.1 * (10 * 2 + 30 * 4) / 40})


def test_the_cap_follows_a_column_into_a_renamed_factor_or_another_unit(tmp_path):
    numeric = IN_ROW + '[factors.{0}]\ncolumn = "{1}"\nnumeric = true\n[frequency]\nfactors = ["{0}"]'
    rows = pl.read_csv(book(6, 8).encode()).with_columns(watts=pl.col("kw") * 1000)
    for name, column in (("power", "kw"), ("kw", "watts")):
        tariff = capped_against(tmp_path, numeric.format("kw", "kw"), numeric.format(name, column), rows, rows)
        assert tariff.table("change_relativities")["change"][0] == approx(0, abs=1e-9) and not told(tariff)


@pytest.mark.parametrize("keys", ["numeric = true", "bands = [{}]"])
def test_a_change_of_unit_in_the_same_column_is_not_capped_and_is_told(tmp_path, keys):
    spec = IN_ROW + f'[factors.kw]\n{keys}\n[frequency]\nfactors = ["kw"]'
    watts = pl.read_csv(book(6, 8).encode()).with_columns(pl.col("kw") * 1000)
    capped = capped_against(tmp_path, spec.format(70), spec.format(70_000), book(6, 8), watts)
    assert capped.quote(watts)["risk_premium"].to_list() == approx([100, 200])
    assert "another unit" in told(capped) and "not capped" in told(capped)


def test_a_dropped_factor_is_compared_from_its_column_or_else_warned_of(tmp_path):
    flat = IN_ROW + "[frequency]"
    dropped = capped_against(tmp_path, SPEC, flat, book(6, 8), book(6, 8))
    assert lookup(dropped.table("change_segments"), "change") == approx({"a": 0.4, "b": -0.3})
    assert "'area' is no longer rated" in told(dropped)
    gone = capped_against(tmp_path, SPEC, flat, book(6, 8), book(6, 8).replace("area", "zone"))
    assert "cannot price 100.0% of the exposure by 'area'" in told(gone)
    assert "cannot price 100.0% of the exposure in full" in pricing_report(gone, None)


def test_a_numeric_factor_has_segments(tmp_path):
    spec = IN_ROW + '[factors.kw]\nnumeric = true\n[frequency]\nfactors = ["kw"]'
    store = Store()
    store.approve(price(write(tmp_path, spec, policies=book(6, 8)), store.path, 2025).name, "A")
    assert "'kw 90 to 90: -50%'" in told(price(write(tmp_path, spec, policies=book(10, 4)), store.path))


def test_a_scale_that_is_given_is_not_capped_and_is_told(tmp_path):
    (tmp_path / "old.toml").write_text('levels = ["A", "B"]\npremiums = [0.8, 1]\nentry = "B"\ndown = 1\nup = 1')
    (tmp_path / "new.toml").write_text('levels = ["A", "B"]\npremiums = [0.6, 1]\nentry = "B"\ndown = 1\nup = 1')
    spec = SPEC + '[bonus_malus]\nscale = "{}.toml"\nshape = 2\nlapse_rate = 0.1'
    capped = capped_against(tmp_path, spec.format("old"), spec.format("new"), book(6, 8), book(6, 8))
    assert "not capped, and these levels move by more: 'A: -25%'." in told(capped)
