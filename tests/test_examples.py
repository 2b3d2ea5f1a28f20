"""The examples run, and stop where a figure is not the source's."""

import runpy
import sys

import pytest

from books import ROOT, public

DATA = {"klancar_glm": "dataCar.csv.gz", "katic_glm": "health.csv", "hachemeister": "hachemeister.csv"}
EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.py") if path.stem != "figures")


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_its_figures(name, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.setattr(sys, "argv", [name, *([str(public(DATA[name]))] if name in DATA else [])])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert capsys.readouterr().out.count(": ") >= 4


def test_a_wrong_figure_stops_an_example():
    show = runpy.run_path(str(ROOT / "examples" / "figures.py"))["show"]
    with pytest.raises(SystemExit, match="should be"):
        show("Premium", 0.5658, 0.5659, 4)
