"""The table `cells` and `tarifa sql`, on a book small enough to follow by hand."""

import pytest
from pytest import approx

from books import DATED, IN_ROW, price, read_csv, write
from tarifa import Store

SPEC = DATED.format(policies="", claims="") + (
    '[experience]\nyears = 2\namount_development = [2.0]\nlarge_loss = 500\n[factors.cost]\ncolumn = "area"\n'
    'min_exposure = 1.5\n[frequency]\nfactors = ["cost"]\n'
)
POLICIES = """Motor book
policy,start,end,area
1,2024-01-01,2025-12-31,north
2,2025-01-01,2025-12-31,it's
3,2025-01-01,2025-02-30,north
4,2020-01-01,2020-12-31,north
"""
CLAIMS = "policy,date,paid\n1,2024-05-01,100\n1,2025-05-01,300\n2,2025-06-01,50\n9,2025-06-01,7\n"


@pytest.fixture
def ask(tmp_path, cli):
    price(write(tmp_path, SPEC, policies=POLICIES, claims=CLAIMS), Store().path)

    def rows(query):
        status, out, errors = cli("sql", query, "--format", "csv")
        assert status == 0, errors
        return read_csv(out).rows()

    return rows


def test_a_policy_is_followed_from_its_line_to_its_cell_and_price(ask):
    assert ask('SELECT line, policy, outcome, year("end"), area FROM policy_rows') == [
        (3, 1, "used", 2025, "north"),
        (4, 2, "used", 2025, "it's"),
        (5, 3, "unreadable_value", None, "north"),
        (6, 4, "outside_window", 2020, "north"),
    ]
    assert ask("SELECT outcome, sum(paid) FROM Claim_Rows GROUP BY 1 ORDER BY 1") == [
        ("unknown_policy", 7),
        ("used", 450),
    ]
    assert ask("FROM observations") == [
        ("policies.csv", 3, 1, 2024, "north", 1, 1, 100),
        ("policies.csv", 3, 1, 2025, "north", 1, 1, 600),
        ("policies.csv", 4, 2, 2025, "(other)", 1, 1, 100),
    ]
    # One claim a year everywhere; the mean capped claim is 700 / 3, and the load 800 / 700.
    (cell,) = ask("SELECT DISTINCT cells.* FROM observations JOIN cells USING (cost_level) WHERE line = 3")
    assert cell == approx(("north", 2, 2, 2, 700, 600, 1, 700 / 3, 800 / 3))


def test_any_kind_of_answer_is_printed(ask):
    assert ask("SELECT [1, 2], INTERVAL 1 DAY, sum(claims), 1 AS a, 2 AS a FROM cells;") == [
        ("[1, 2]", "1 day", 3, 1, 2)
    ]
    assert ask("SELECT 'šš;'; -- a note; and more") == [("šš;",)]
    assert ask("PIVOT (SELECT cost_level, claims FROM cells) ON cost_level USING sum(claims)") == [(1, 2)]
    assert ask("DESCRIBE cells")[0][:2] == ("cost_level", "VARCHAR") and ("tariff",) in ask("SHOW TABLES")


def test_a_query_alters_nothing_and_sees_no_other_file(ask, cli, tmp_path):
    before = {path: path.read_bytes() for path in Store().path.rglob("*") if path.is_file()}
    rating = Store().version().folder / "rating.json"
    for query, words in (
        (f"COPY cells TO '{rating}'", "one query"),
        ("SELECT 1; DROP VIEW cells", "one query"),
        ("", "one query"),
        (f"FROM '{tmp_path / 'claims.csv'}'", "no other file"),
        ("FROM cell", "'cells'"),
        ("SELEC 1", "cannot be read"),
    ):
        status, _, errors = cli("sql", query)
        assert status == 2 and words in errors
    assert ask("SELECT count(*) FROM observations") == [(3,)]
    assert before == {path: path.read_bytes() for path in Store().path.rglob("*") if path.is_file()}


def test_cells_are_those_of_the_models_alone(tmp_path, cli):
    spec = IN_ROW + '[factors.kw]\nnumeric = true\n[pure_premium]\nfactors = ["kw"]\n[diagnostics]\nfactors = ["area"]'
    book = "kw,area,years,claims,cost\n1,a,1,1,10\n1,b,3,1,30\n2.5,a,1,1,50\n"
    cells = price(write(tmp_path, spec, policies=book), Store().path).table("cells")
    assert cells.drop("modelled_exposure", "capped_cost").rows() == [
        (1, 4, 2, 40, None, None, approx(10)),
        (2.5, 1, 1, 50, None, None, approx(50)),
    ]
    joined = "SELECT count(*) AS n, max(area) AS area FROM observations JOIN cells USING (kw)"
    assert read_csv(cli("sql", joined, "--format", "csv")[1]).rows() == [(3, "b")]
    assert "no claims table" in cli("sql", "FROM claim_rows")[2]
