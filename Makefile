# Each target builds the environment that it needs. Python 3.11 or newer is all it takes.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
NEWEST := .venv-newest
NEWEST_PYTHON ?= python3.14
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
ON_THE_CORES := -n logical --maxprocesses 4 --dist worksteal
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: app demo test test-quick test-studies pytest lint docs test-install test-lowest test-newest clean

demo: $(VENV)/.installed
	$(BIN)/chronomix demo

app: $(VENV)/.installed-app
	$(BIN)/chronomix app

test: $(VENV)/.installed-dev
	$(MAKE) --no-print-directory -j 2 pytest lint docs

# Compiled first, or each of the tests' many processes may have to do it again.
pytest: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q src
	$(ONE_THREAD) $(BIN)/pytest $(ON_THE_CORES)

# The readers and the numerics, without whole commands, figures, browsers or public data.
test-quick: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(ONE_THREAD) $(BIN)/pytest $(ON_THE_CORES) -m "not slow"

# What is known of whole public studies must come out of them.
test-studies: $(VENV)/.installed-dev
	$(ONE_THREAD) $(BIN)/pytest benchmarks/studies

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
	$(ONE_THREAD) $(LOWEST)/bin/pytest $(ON_THE_CORES)

# The tests, on a newer Python, for which pip chooses newer pandas and anndata. TESTS narrows them.
test-newest:
	@$(NEWEST_PYTHON) --version || \
	    { echo "Name the newest Python that you have: make test-newest NEWEST_PYTHON=python3.13"; exit 1; }
	$(NEWEST_PYTHON) -m venv --clear $(NEWEST)
	$(NEWEST)/bin/python -m pip install --quiet --editable '.[test]'
	$(ONE_THREAD) $(NEWEST)/bin/pytest $(ON_THE_CORES) $(TESTS)

clean:
	rm -rf .venv $(LOWEST) $(NEWEST) build dist site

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
