"""`init` judges columns by their values, so every book here has headers that say nothing."""

import datetime as dt
import gzip
import re
import shlex
import tomllib

import numpy as np
import polars as pl
import pytest
from pytest import approx

from books import ROOT, derive, developing_book, motor_book, public, write


def drafted(folder, cli, **tables):
    """The draft of the tables under blank headers, with the true names put back; its output; and its experience."""
    names = {
        f"{name[0]}{place}x": column for name, table in tables.items() for place, column in enumerate(table.columns)
    }
    blank = {
        name: table.rename({column: f"{name[0]}{place}x" for place, column in enumerate(table.columns)})
        for name, table in tables.items()
    }
    write(folder, "", **blank)
    status, out, errors = cli("init", *(folder / f"{name}.csv" for name in tables), "--to", folder / "draft.toml")
    assert status == 0 and "Before it can run" not in errors, errors
    text = (folder / "draft.toml").read_text("utf-8")
    text, said = (re.sub(r"[pc]\d+x", lambda match: names[match[0]], each) for each in (text, out))
    experience = derive(folder / "draft.toml", "tariff_cells", int(out.split()[-1])).tables()["experience"]
    return tomllib.loads(text), said, experience.filter(year="all")


def rows_with_claims(rows=12_000):
    rng = np.random.default_rng(0)
    days = np.where(rng.random(rows) < 0.5, 365, rng.integers(1, 366, rows))
    count = rng.poisson(0.5 * days / 365)
    return pl.DataFrame(
        {
            "number": np.arange(rows) + 5000,
            "children": rng.poisson(0.7, rows),
            "commune": rng.integers(1000, 9999, 60)[rng.integers(0, 60, rows)],
            "days": days,
            "count": count,
            "cost": rng.gamma(2 * count, 500).round(2),
        }
    )


@pytest.mark.system
@pytest.mark.parametrize(("per_year", "is_mean"), [(365, False), (12, True), (1, False)])
def test_exposure_count_and_amount_in_the_row(tmp_path, cli, per_year, is_mean):
    book = rows_with_claims()
    policies = book.with_columns(
        pl.col("days") / 365 * per_year,
        (pl.col("cost") / (pl.col("count").clip(1) if is_mean else 1)),
        flag=pl.when(pl.col("count") > 0).then(pl.lit("yes")).otherwise(pl.lit("no")),
    ).with_columns(pl.col("days").round(6))
    draft, said, whole = drafted(tmp_path, cli, policies=policies)
    totals = (book["days"].sum() / 365, book["count"].sum(), book["cost"].sum())
    assert whole["exposure", "claims", "amount"].row(0) == approx(totals, rel=1e-5)
    assert draft["frequency"]["automatic"] == ["children", "commune"] and "commune" not in draft["factors"]
    assert f"{totals[0]:,.0f} years, {totals[1]:,} claims, frequency {totals[1] / totals[0]:.2%}" in said
    assert "flag, as it reveals" in said and "number, as it looks like an id" in said


@pytest.mark.system
def test_two_perils_with_a_total_a_cover_and_a_sum_insured(tmp_path, cli):
    book = rows_with_claims()
    rng = np.random.default_rng(1)
    buys, value = rng.random(len(book)) < 0.6, rng.lognormal(10, 0.6, len(book)).round(-2)
    thefts = rng.poisson(0.3 * buys * book["days"].to_numpy() / 365)
    book = book.with_columns(
        option=np.where(buys, "it's full", "basic"),
        value=value,
        thefts=thefts,
        stolen=rng.gamma(3 * thefts, value / 60),
    ).with_columns(all_claims=pl.col("count") + pl.col("thefts"), all_cost=pl.col("cost") + pl.col("stolen"))
    draft, _, whole = drafted(tmp_path, cli, policies=book)
    assert whole["amount"].to_list() == approx([book["cost"].sum(), book["stolen"].sum()])
    assert whole["exposure"][1] == approx(book["days"].filter(buys).sum() / 365)
    assert [peril["severity"].get("proportional_to") for peril in draft["perils"].values()] == [None, "value"]


@pytest.mark.system
def test_payments_give_estimated_development_and_trend(tmp_path, cli):
    book = developing_book()
    book["claims"] = book["claims"].filter(pl.col("booked") <= dt.date(2026, 3, 31))
    draft, _, _ = drafted(tmp_path, cli, **book)
    roles = {"policy": "policy", "date": "date", "amount": "paid", "id": "claim", "booked": "booked"}
    assert draft["claims"] == {"path": "claims.csv", **roles}
    keys = ("amount_development", "count_development", "amount_trend", "frequency_trend")
    assert [draft["experience"][key] for key in keys] == ["estimate"] * 4


def test_terms_that_end_on_their_anniversary_with_cancellations_and_recoveries(tmp_path, cli):
    policies, claims = motor_book().values()
    policies = policies.unique("policy", keep="first", maintain_order=True).select(
        "policy", "start", "born", "area", end=pl.col("start").dt.offset_by("1y"), kind=pl.lit("new")
    )
    cancelled = policies[:100].with_columns(pl.col("start") + dt.timedelta(100), kind=pl.lit("Storno"))
    claims = claims.join(policies[100:], "policy").filter(pl.col("date") < pl.col("end")).select(claims.columns)
    claims = pl.concat([claims, claims[:20].with_columns(-pl.col("paid"))])
    draft, _, _ = drafted(tmp_path, cli, policies=pl.concat([policies, cancelled]), claims=claims)
    keys = {key: draft["policies"][key] for key in ("start", "end", "end_inclusive", "overlap", "cancels")}
    assert list(keys.values()) == ["start", "end", False, "overlay", "\"kind\" = 'Storno'"]
    assert draft["experience"]["recoveries"] == "net" and draft["factors"]["driver_age"]["age_from"] == "born"


def test_cells_and_a_year_of_make_beside_the_calendar_year(tmp_path, cli):
    rng = np.random.default_rng(0)
    years = rng.gamma(2, 10, 600).round(2)
    count = rng.poisson(0.2 * years)
    columns = {"made": rng.integers(2014, 2022, 600), "year": rng.integers(2022, 2025, 600), "years": years}
    book = pl.DataFrame(columns | {"count": count, "cost": rng.gamma(2 * count, 500).round(2)})
    draft, _, whole = drafted(tmp_path, cli, policies=book)
    assert whole["exposure", "claims", "amount"].row(0) == approx((years.sum(), count.sum(), book["cost"].sum()))
    assert (draft["policies"]["year"], draft["frequency"]["automatic"]) == ("year", ["made"])


def test_a_reserve_is_added_to_what_is_paid(tmp_path, cli):
    book = motor_book(drivers=200)
    book["claims"] = book["claims"].with_columns(
        reserve=pl.when(pl.int_range(pl.len()) % 3 == 0).then(2000), note=pl.lit("x")
    )
    write(tmp_path, "", **book)
    _, out, _ = cli("init", tmp_path / "policies.csv", tmp_path / "claims.csv", "--to", tmp_path / "draft.toml")
    read = derive(tmp_path / "draft.toml", "exposure").tables()["reconciliation"].filter(source="claims")
    assert read["amount"].sum() == approx(book["claims"]["paid"].sum() + book["claims"]["reserve"].sum())
    assert "paid plus reserve" in out and "not used: note" in out


def test_a_first_row_is_not_taken_for_an_empty_header(tmp_path, cli):
    write(tmp_path, "", policies=",,,,,\n" + rows_with_claims(50).write_csv(include_header=False))
    status, _, errors = cli("init", tmp_path / "policies.csv", "--to", tmp_path / "draft.toml")
    assert status == 2 and "seems to have no header" in errors


def test_what_cannot_be_guessed_is_named_by_its_line(tmp_path, cli):
    write(tmp_path, "", policies=rows_with_claims().select("commune", "days"))
    _, _, errors = cli("init", tmp_path / "policies.csv", "--to", tmp_path / "draft.toml")
    line = int(re.search(r"line (\d+): no claims were found", errors)[1])
    assert (tmp_path / "draft.toml").read_text("utf-8").splitlines()[line - 1].startswith("# CHANGE: no claims")


@pytest.mark.system
@pytest.mark.parametrize(
    ("name", "years", "count", "amount"),
    [
        ("dataCar.csv.gz", "exposure", "numclaims", "claimcst0"),
        ("dataOhlsson.csv.gz", "duration", "antskad", "skadkost"),
        ("swautoins.csv", "Insured", "Claims", "Payment"),
    ],
)
def test_public_portfolios(tmp_path, cli, name, years, count, amount):
    content = public(name).read_bytes()
    book = pl.read_csv(gzip.decompress(content) if name.endswith(".gz") else content, infer_schema=False)
    draft, _, _ = drafted(tmp_path, cli, policies=book)
    assert [draft["policies"][key] for key in ("exposure", "claim_count", "claim_amount")] == [years, count, amount]


@pytest.mark.system
def test_the_guide_works_as_written(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TARIFA_STORE")
    blocks = re.findall(r"```(sh|diff)\n(.*?)```", (ROOT / "docs" / "guide.md").read_text("utf-8"), re.S)
    spec = tmp_path / "motor.toml"
    for kind, block in blocks:
        if kind == "diff":
            lines = block.splitlines()
            old, new = ("\n".join(line[1:] for line in lines if line[0] in signs) for signs in (" -", " +"))
            assert old in spec.read_text("utf-8"), old
            spec.write_text(spec.read_text("utf-8").replace(old, new, 1), "utf-8")
        for command in block.splitlines() if kind == "sh" else ():
            status, _, errors = cli(*shlex.split(command, comments=True)[1:])
            assert status == 0, f"{command}: {errors}"
    assert "motor-2026.1" in cli("versions")[1] and (tmp_path / "motor-2025.xlsx").exists()
