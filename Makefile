PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-slow lint pipelines constraints

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/polyrhythm run demo:load --horizon 24

test: install
	$(BIN)/pytest

test-slow: install
	$(BIN)/pytest -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

pipelines: install
	$(BIN)/python -m pipelines

# Pins what .venv holds. A build's local suffix, such as +cpu, is left off so that any build satisfies it.
constraints:
	$(BIN)/python -m pip freeze --exclude-editable | sed 's/+[a-z0-9.]*$$//' > constraints.txt
