PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
BENCHMARKS ?= solvers local reading startup batches large

.PHONY: install demo test lint paper gaps bench

install: $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/opfcert run pglib_opf_case118_ieee.m --order 1.5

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

# One at a time, since they measure time. A failure does not stop the others.
bench: $(VENV)/.installed-bench
	@status=0; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || status=1; echo; done; exit $$status

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("opfcert needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(PIP) install --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(PIP) install --editable '.[$*]'
	@touch $@ $(VENV)/.installed
