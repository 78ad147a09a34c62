# Each target builds the environment that it needs. Python 3.11 or newer is all it takes.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: app demo test lint docs test-install test-lowest clean

demo: $(VENV)/.installed
	$(BIN)/chronomix demo

app: $(VENV)/.installed-app
	$(BIN)/chronomix app

# Compiled first, or each of the tests' many processes may have to do it again.
test: $(VENV)/.installed-dev
	$(MAKE) --no-print-directory -j 2 lint docs
	$(BIN)/python -m compileall -q src
	$(ONE_THREAD) $(BIN)/pytest -n 3 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict --quiet

# In clean environments, the last commit by its git URL runs the demo, and the wheel the app.
test-install: $(VENV)/.installed-dev
	$(BIN)/python .ci/check_install.py

# The tests, on the oldest versions that pyproject.toml allows.
test-lowest: $(VENV)/.installed-dev
	$(BIN)/python .ci/lowest_versions.py > $(VENV)/lowest.txt
	$(BIN)/python -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(VENV)/lowest.txt --editable '.[test]'
	$(ONE_THREAD) $(LOWEST)/bin/pytest -n 2 --dist worksteal

clean:
	rm -rf .venv $(LOWEST) build dist site

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	    { echo "chronomix needs Python 3.11 or newer. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing chronomix into $(VENV), which takes a minute the first time."
	$(PIP) --editable .
	@touch $@

$(VENV)/.installed-app: pyproject.toml | $(BIN)/python
	@echo "Installing chronomix into $(VENV), which takes a minute the first time."
	$(PIP) --editable '.[app]'
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[dev]'
	@touch $@ $(VENV)/.installed $(VENV)/.installed-app
