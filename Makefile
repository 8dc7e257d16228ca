PYTHON ?= python3
BIN := .venv/bin

.PHONY: book test lint setup lock

book: setup
	$(BIN)/pedlib book

test: lint
	$(BIN)/pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: .venv/installed

.venv/installed: requirements/locked.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements/locked.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --requirement requirements/locked.txt --editable .
	touch $@

LOCK = $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate

lock:
	$(LOCK) --extra test --extra dask --extra pedpy -o requirements/locked.txt
	$(LOCK) --extra bench --constraint requirements/locked.txt -o requirements/bench.txt
