"""Faults in a spec name the file, the line and the way out. So does the draft that `init` writes."""

import datetime as dt
import tomllib

import pytest

from books import IN_ROW, MOTOR, derive, motor_book, public, write
from tarifa import TarifaError
from tarifa.spec.spec import SpecFile


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (
            IN_ROW + "[frequency]\nfactor = []",
            r"pricing.toml, line 8: unknown key 'frequency.factor'. Did you mean 'factors'",
        ),
        (IN_ROW + "[frequency]\n[factors.a]\nband = [1]", r"line 9: .*Did you mean 'bands'"),
        (IN_ROW + "[frequency]\n[factors.a]\nbands = [2, 1]", "bands must rise"),
        (IN_ROW + '[frequency]\nfamily = "gamma"', "should be 'poisson'"),
        (IN_ROW + '[frequency]\n[experience]\nyears = "5"', "line 9: experience.years is '5'"),
        (IN_ROW + "[frequency]\n[experience]\namount_trend = 3", "less than 1"),
        (IN_ROW + '[frequency]\n[experience]\ncutoff = "31-12"', "not a month and day"),
        (IN_ROW + "[frequency]\n[experience]\namount_trend = 0.1", "goes by year"),
        (IN_ROW + '[frequency]\nfactors = ["year"]', "under control"),
        (IN_ROW + '[frequency]\nfactors = ["bonus_malus"]', "reserved"),
        (IN_ROW + '[frequency]\n[bonus_malus]\nscale = "croatia"', "lapse_rate"),
        (
            IN_ROW + 'bonus_malus_level = "BM"\n[frequency]\nfactors = ["bm"]\n[bonus_malus]\nscale = "croatia"',
            "charged twice",
        ),
        (IN_ROW + "[frequency]\n[pure_premium]", "replaces"),
        (IN_ROW.replace("tiny", "../up") + "[frequency]", "names a folder"),
        (IN_ROW.replace("policies.csv", "C:\\data\\p.csv"), "single quotes"),
        ("[frequency]", "'name' is missing"),
    ],
    ids=lambda text: "",
)
def test_faulty_specs(tmp_path, spec, words):
    with pytest.raises(TarifaError, match=words):
        SpecFile.load(write(tmp_path, spec))


def test_an_unfinished_window_and_a_missing_file_are_refused(tmp_path, cli):
    path = write(tmp_path, MOTOR.replace("policies.csv", "{year}/policies.csv"))
    status, _, errors = cli("run", path, "--year", dt.date.today().year + 2)
    assert status == 2 and "after today" in errors
    status, _, errors = cli("run", path, "--year", 2026)
    assert status == 2 and "2026" in errors and "policies.path" in errors and "Traceback" not in errors


def test_init_finds_the_roles_and_its_draft_runs(tmp_path, cli):
    book = motor_book()
    book["policies"] = book["policies"].with_columns(
        gender=book["policies"]["policy"].str.ends_with("1"), region=book["policies"]["area"] + "!"
    )
    write(tmp_path, "", **book)
    call = "init", tmp_path / "policies.csv", tmp_path / "claims.csv", "--to", tmp_path / "draft.toml"
    status, out, _ = cli(*call)
    draft = tomllib.loads(text := (tmp_path / "draft.toml").read_text("utf-8"))
    assert status == 0 and draft["policies"] == {"path": "policies.csv", "id": "policy", "start": "start", "end": "end"}
    assert draft["frequency"] == {
        "automatic": ["driver_age", "area", "zip", "power"],
        "interactions": 8,
        "control": ["gender"],
    }
    assert draft["factors"]["power"] == {"bands": "auto"} and "region, as it follows from area" in text
    assert "large_loss" in draft["experience"] and text.count("# guess") > 12
    assert derive(tmp_path / "draft.toml", year=int(out.split()[-1])).rating.factors
    assert cli(*call)[0] == 2


@pytest.mark.system
@pytest.mark.parametrize(
    ("files", "left_out"),
    [(["dataOhlsson.csv.gz"], "kon"), (["pg16trainpol.csv.gz", "pg16trainclaim.csv.gz"], "ClaimNb")],
)
def test_init_on_public_portfolios(tmp_path, cli, files, left_out):
    status, out, _ = cli("init", *map(public, files), "--to", tmp_path / "draft.toml")
    rating = derive(tmp_path / "draft.toml", year=int(out.split()[-1])).rating
    assert status == 0 and len(rating.factors) > 3 and left_out not in rating.parts
