PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet

.PHONY: demo vignettes docs dist test test-all test-oldest lint parity benchmark backtest accuracy

demo: $(VENV)/.base
	$(BIN)/python vignettes/tarima_zenkova.py

vignettes: $(VENV)/.pages
	$(BIN)/python -m tools.vignettes

docs: $(VENV)/.docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs site

dist: $(VENV)/.dist
	rm -rf dist
	$(BIN)/python -m build
	$(BIN)/twine check --strict dist/*

# rpy2 is built against R, so it is installed only where R is.
WITH_R := $(if $(shell command -v R),$(VENV)/.rpy2)

PYTEST := $(BIN)/python -m pytest -q -n auto --maxprocesses 4

test: $(VENV)/.test $(WITH_R)
	$(PYTEST) -m "not long"

test-all: test
	$(PYTEST) -m long

test-oldest:
	$(MAKE) test-all VENV=.venv-oldest PINS="-c tests/oldest.txt"

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

parity: $(VENV)/.base $(WITH_R)
	$(BIN)/python -m parity

benchmark: $(VENV)/.base $(WITH_R) .venv-peers/.peers
	PEERS_PYTHON=.venv-peers/bin/python $(BIN)/python -m benchmarks

backtest: $(VENV)/.base .venv-peers/.peers
	$(BIN)/python -m benchmarks.vn2 $(DATA)
	$(BIN)/python -m benchmarks.ordering
	PEERS_PYTHON=.venv-peers/bin/python $(BIN)/python -m benchmarks.backtest
	$(BIN)/python -m benchmarks.steady_demand
	$(BIN)/python -m benchmarks.closed_loop
	$(BIN)/python -m benchmarks.seasonal $(DATA)
	$(BIN)/python -m benchmarks.online_retail $(DATA)

accuracy: $(VENV)/.base
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.censored_accuracy
	$(BIN)/python -m benchmarks.order_limits

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) $(PINS) -e ".[plot]"
	@touch $@

$(addprefix $(VENV)/., test lint pages docs dist): $(VENV)/.%: $(VENV)/.base
	$(PIP) $(PINS) -e ".[$*]"
	@touch $@

# rpy2 3.6 needs R 4.5, and fails on import with the R 4.2 of Debian 12.
OLDER_RPY2 = $(shell Rscript --vanilla -e 'if (getRversion() < "4.5") cat(shQuote("rpy2<3.6"))')
$(VENV)/.rpy2: $(VENV)/.base
	$(PIP) $(PINS) -e ".[parity]" $(OLDER_RPY2) && touch $@ || echo "rpy2 did not build, so nothing runs live in R."

# The peers need pandas 2.
.venv-peers/.peers:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip --disable-pip-version-check install --quiet \
		lifelines statsforecast lightgbm
	@touch $@
