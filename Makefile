PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Where the system allows it, whatever starts Ray runs with loopback as its only network.
ISOLATED = $(shell scripts/isolated true 2>/dev/null && echo scripts/isolated)

.PHONY: setup demo test test-cluster lint scoreboard

setup: $(VENV)/dev.installed

demo: setup
	$(ISOLATED) $(BIN)/python examples/clinic.py

test: setup
	$(ISOLATED) $(BIN)/python -m pytest

# Checks for root first, so that no one waits for an installation in vain.
test-cluster:
	@[ "$$(id -u)" = 0 ] || { echo "make test-cluster needs root, to build its hosts from namespaces." >&2; exit 1; }
	@$(MAKE) --no-print-directory setup
	scripts/isolated $(BIN)/python -m pytest tests/cluster $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

scoreboard: $(VENV)/benchmarks.installed
	$(BIN)/python -m benchmarks.scoreboard $(ARGS)

$(VENV)/%.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
