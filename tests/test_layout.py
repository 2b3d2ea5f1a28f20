"""Which code may import what, and the examples in the docs."""

import ast
import re
import runpy
import subprocess
import sys

import pytest

from books import ROOT
from tarifa.findings import CHECKS
from tarifa.spec.spec import Spec
from tarifa.toml_files import _tables_in


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module or ""] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            yield from (name.split(".")[0] for name in names)


def importers(library, *folders):
    return {path.name for folder in folders for path in (ROOT / folder).rglob("*.py") if library in imports(path)}


def test_import_rules():
    assert importers("dagster", "assets") and not importers("dagster", "src")
    assert importers("pyspark", "src", "assets", "pipelines") == {"spark.py", "spark_sources.py", "spark_totals.py"}
    mathematics = [f"src/tarifa/{name}" for name in ("glm", "credibility", "bonus_malus")]
    assert not any(importers(library, *mathematics) for library in ("duckdb", "database", "store", "ingest", "rows"))


@pytest.mark.parametrize(
    ("command", "heavy"), [("--help", "polars"), ("versions", "dagster duckdb scipy pandas pydantic")]
)
def test_light_commands_import_nothing_heavy(command, heavy):
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tarifa", command], capture_output=True, text=True, check=True
    )
    assert not {line.split("|")[-1].strip() for line in trace.stderr.splitlines()} & set(heavy.split())


def test_the_docs_name_every_key_and_check():
    def keys(table):
        for name, field in table.model_fields.items():
            yield name
            yield from (key for inner in _tables_in(field.annotation) for key in keys(inner))

    for page, names in (("spec.md", keys(Spec)), ("tables.md", CHECKS)):
        text = (ROOT / "docs" / page).read_text("utf-8")
        assert [name for name in names if not re.search(rf"`\[?{name}\b", text)] == []


def test_the_example_runs(capsys):
    runpy.run_path(str(ROOT / "examples" / "library.py"))
    assert "Loimaranta" in capsys.readouterr().out
