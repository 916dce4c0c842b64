PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
RUNNABLE := .venv/.runnable
WEED := .venv/seaweedfs/bin/weed
SLOW := --durations=0 -o faulthandler_timeout=0

.PHONY: demo paper test lint test-long test-cluster test-install validate bench install

demo: $(RUNNABLE)
	$(BIN)/sweep run cobb-douglas --out runs/cobb-douglas

paper: $(RUNNABLE)
	$(BIN)/sweep paper --out runs/paper

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-long: $(READY)
	$(BIN)/pytest -n 2 --dist loadgroup -m long

test-cluster: $(READY) $(WEED)
	$(BIN)/pytest -m cluster $(SLOW) tests/cluster

test-install: $(READY)
	$(BIN)/pytest -m install $(SLOW) tests/install

validate: $(READY)
	$(BIN)/python -m validation $(ONLY)

bench: $(READY)
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

install: $(READY)

$(WEED):
	micromamba create --yes --quiet --prefix $(CURDIR)/.venv/seaweedfs --channel conda-forge seaweedfs

$(RUNNABLE): pyproject.toml
	@echo "Installing into .venv. The first time, this takes a minute or two."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --editable .
	touch $@

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --editable '.[dev]'
	touch $(RUNNABLE) $@
