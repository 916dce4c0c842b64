PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo paper test lint test-cluster test-install validate bench install

demo: $(READY)
	$(BIN)/sweep run cobb-douglas --out runs/cobb-douglas

paper: $(READY)
	$(BIN)/sweep paper --out runs/paper

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-cluster: $(READY)
	$(BIN)/pytest -m cluster

test-install: $(READY)
	$(BIN)/pytest -m install

validate: $(READY)
	$(BIN)/python -m validation $(ONLY)

bench: $(READY)
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
