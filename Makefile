PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# INSTALL may name another installer, up to its Python: "uv pip install --python".
PIP = $(if $(INSTALL),$(INSTALL) $(BIN)/python,$(BIN)/python -m pip install --quiet) --constraint constraints.txt

.PHONY: demo test test-slow test-services lint wheel benchmarks docs

demo: $(VENV)/.product
	@test -f demo/close.toml || $(BIN)/solvnest init demo
	$(BIN)/solvnest close demo/close.toml

test: $(VENV)/.tools
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: $(VENV)/.tools
	$(BIN)/pytest -n 2 --dist worksteal -m slow

test-services: $(VENV)/.tools
	$(BIN)/pytest tests/services

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(VENV)/.tools
	.ci/wheel

benchmarks: $(VENV)/.tools
	$(PIP) --editable ".[benchmarks]"
	$(BIN)/python -m benchmarks $(ONLY)

docs: $(VENV)/.tools
	$(BIN)/python -m solvnest.pipeline.settings.reference > docs/configuration.md

$(VENV)/.product: pyproject.toml constraints.txt
	@echo "Installing in $(VENV). This takes a minute or two, once."
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(PIP) --editable ".[dev]"
	touch $@
