# Each target sets up what it needs in .venv, from pinned versions.
PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)

.PHONY: demo test ui lint test-system bench

demo: .venv/installed
	$(BIN)/tarifa demo

test: .venv/installed
	$(BIN)/python -m pytest -q -n 2

ui: tarifa-demo/pricing.toml .venv/installed
	$(BIN)/tarifa ui tarifa-demo/pricing.toml --workspace workspace.yaml

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-system: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist loadscope -m system

bench: .venv/installed .venv-peers/installed
	$(BIN)/python benchmarks/run.py --peers .venv-peers/$(SCRIPTS)/python $(BENCH)

tarifa-demo/pricing.toml: | .venv/installed
	$(BIN)/tarifa demo

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q src assets pipelines
	touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@

.venv-peers/installed: benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/$(SCRIPTS)/python -m pip install --quiet -r $<
	touch $@
