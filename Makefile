PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --compile --constraint constraints.txt
# An editable install leaves the source uncompiled, and PYTHONDONTWRITEBYTECODE would keep it so.
COMPILE := $(BIN)/python -m compileall -q flows tasks warehouse tickvar
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

.PHONY: install demo test test-deployment test-fast lint docs bench

install: .venv/.product

demo: .venv/.product
	$(BIN)/tickvar demo demo

test: .venv/.tools
	$(PYTEST) -m "not deployment"

test-deployment: .venv/.tools .venv/oldest-duckdb
	$(PYTEST) -m deployment

test-fast: .venv/.tools
	$(PYTEST) -m fast

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.tools
	$(BIN)/mkdocs build
	@echo "Open $(CURDIR)/site/index.html"

bench: .venv/.tools
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	$(COMPILE)
	touch $@

.venv/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable ".[dask,dev]"
	$(COMPILE)
	touch $@ .venv/.product

# For tests/warehouse/test_oldest_client.py, which skips on a Python that has no wheel of it.
.venv/oldest-duckdb: constraints-oldest-duckdb.txt | $(BIN)/python
	rm -rf $@
	-$(BIN)/python -m pip install --quiet --no-deps --only-binary :all: --constraint $< --target $@ duckdb
