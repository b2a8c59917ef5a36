PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmarks docs

demo: $(VENV)/.product
	@test -f demo/close.toml || $(BIN)/solvnest init demo
	$(BIN)/solvnest close demo/close.toml

test: $(VENV)/.tools
	$(BIN)/pytest -n 2

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(VENV)/.tools
	$(BIN)/python -m benchmarks

docs: $(VENV)/.tools
	$(BIN)/python -m solvnest.pipeline.settings.reference > docs/configuration.md

$(VENV)/.product: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
