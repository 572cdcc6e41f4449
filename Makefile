PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint docs benchmark clean

demo: .venv/has-base
	$(BIN)/arraysp run scenarios/01_two_sources.toml

test: .venv/has-test
	$(BIN)/pytest -n auto

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

benchmark: .venv/has-peers
	$(BIN)/python scripts/benchmark.py

clean:
	rm -rf .venv build dist site results

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"arraysp needs Python 3.11 or later. Name one: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# A stamp for each extra, so that a target installs only what it needs, and only once.
.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	@touch $@
