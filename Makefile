PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test gate reference docs

demo: .venv/installed
	$(BIN)/alm-bench run configs/sharp.yaml

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n 2

gate: .venv/installed
	$(BIN)/python tools/reference.py check

reference: .venv/installed
	$(BIN)/python tools/reference.py refresh
	$(BIN)/python tools/update_docs.py

docs: .venv/installed
	$(BIN)/python tools/update_docs.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ .venv/installed
