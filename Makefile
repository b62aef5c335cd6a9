PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
WORKERS ?= 2

.PHONY: demo test test-lowest lint

demo: $(VENV)/.installed
	mkdir -p out
	$(BIN)/quayflow gap examples/jobs.csv --layout xiamen --agvs 3 --solvers exact,gwo,flow --runs 1
	$(BIN)/quayflow solve examples/jobs.csv --layout xiamen --agvs 3 -o out/plan.json --report out/report.html

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n $(WORKERS)

# The tests, with every library at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python -m pytest -n $(WORKERS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.installed

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt -e ".[dev]"
	touch $@
