PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet

.PHONY: install test lint paper gaps bench

install: $(VENV)/.installed

# The tests run side by side, so BLAS gets one thread in each.
test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

paper: $(VENV)/.installed
	$(BIN)/python -m benchmarks.paper
	$(BIN)/python -m benchmarks.random_family

gaps: $(VENV)/.installed
	$(BIN)/python -m benchmarks.gaps

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.solvers

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("opfcert needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(PIP) install --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(PIP) install --editable '.[$*]'
	@touch $@ $(VENV)/.installed
