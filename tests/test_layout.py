"""Which code may import what, and what the docs must name."""

import ast
import graphlib
import importlib.util
import re
import subprocess
import sys

import pytest

from books import CHECKS, ROOT
from tarifa.shaping import allowed
from tarifa.spec.spec import Spec
from tarifa.steps.corrections import CORRECTIONS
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
    assert importers("pyspark", "src", "assets", "pipelines") == {
        "spark.py",
        "spark_session.py",
        "spark_sources.py",
        "spark_totals.py",
    }
    mathematics = [f"src/tarifa/{name}" for name in ("glm", "credibility", "bonus_malus")]
    assert not any(importers(library, *mathematics) for library in ("duckdb", "database", "store", "ingest", "rows"))


# From the top. A package or module uses only those after it; the rest are small modules that any may use.
LAYERS = """pipelines assets cli audit draft demo export run report steps models comparison store tariff rows
bonus_malus credibility glm markov shaping ingest levels names coarse coded ordering spec""".split()  # noqa: SIM905


def modules():
    for folder, package in (("src/tarifa", "tarifa"), ("assets", "tarifa.assets"), ("pipelines", "tarifa.pipelines")):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT / folder).with_suffix("").parts
            yield ".".join([package, *parts]), ast.parse(path.read_bytes())


TREES = dict(modules())


def imported(module):
    """(module, name) for each name imported from tarifa, also inside a function or only for its type."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names:
                candidates = (f"{source}.{alias.name}", f"{source}.{alias.name}.__init__", source, f"{source}.__init__")
                yield from [(target, alias.name) for target in candidates if target in TREES][:1]


def package_of(module):
    return module.split(".")[1]


def test_each_layer_uses_only_those_below_it():
    def depth(module):
        return LAYERS.index(package_of(module)) if package_of(module) in LAYERS else len(LAYERS)

    packages = {package_of(module) for module in TREES if module.count(".") > 1}
    assert packages <= set(LAYERS)
    uses = [(module, target) for module in TREES for target, _ in imported(module)]
    uses = [pair for pair in uses if pair[0] != "tarifa.__init__"]
    assert len(uses) > 500 and [(module, target) for module, target in uses if depth(target) < depth(module)] == []


def test_no_import_circle():
    graphlib.TopologicalSorter({module: {target for target, _ in imported(module)} for module in TREES}).prepare()
    assert ("tarifa.store.catalogue", "write_catalogue") in imported("tarifa.store.store")  # a late import counts


def test_no_underscore_name_is_used_across_packages():
    def private(name):
        return name.startswith("_") and not name.endswith("__") and name != "_asdict"

    defined = {package_of(module): set() for module in TREES}
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined[package_of(module)].add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                defined[package_of(module)].add(getattr(node, "attr", None) or getattr(node, "id", None))
    for module, tree in TREES.items():
        foreign = [name for target, name in imported(module) if package_of(target) != package_of(module)]
        attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert [name for name in (*foreign, *attributes - defined[package_of(module)]) if private(name)] == [], module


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

    functions = [name for name in allowed.FUNCTIONS if not name.startswith("to_")]  # which INTERVAL stands for
    corrections = [correction.name for correction in CORRECTIONS]
    for page, names in (
        ("spec.md", keys(Spec)),
        ("tables.md", CHECKS),
        ("shaping.md", functions),
        ("audit.md", corrections),
    ):
        text = (ROOT / "docs" / page).read_text("utf-8")
        assert [name for name in names if not re.search(rf"`\[?{name}\b", text)] == []
