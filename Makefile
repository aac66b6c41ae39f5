PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Where the system allows it, whatever starts Ray runs with loopback as its only network.
ISOLATED = $(shell scripts/isolated true 2>/dev/null && echo scripts/isolated)
QUICK = tests/api tests/problem/test_variables.py tests/search/test_paper.py \
	tests/simulators/test_simulators.py tests/cli/test_study_files.py \
	tests/store/test_released_formats.py tests/project/test_layout.py

.PHONY: setup demo docs docs-outputs test test-long test-quick test-cluster test-versions lint scoreboard

setup: $(VENV)/dev.installed

demo: setup
	$(ISOLATED) $(BIN)/python examples/clinic.py

docs: setup
	$(BIN)/mkdocs build

docs-outputs: setup
	$(ISOLATED) $(BIN)/python tests/manual.py $(ARGS)
	$(BIN)/python -m benchmarks.figures

test: setup
ifdef ARGS
	$(ISOLATED) $(BIN)/python -m pytest $(ARGS)
else
	scripts/test-halves $(BIN)/python
endif

test-long: setup $(VENV)/executors.installed
	scripts/test-halves $(BIN)/python -m long
	@$(MAKE) --no-print-directory test-versions test-cluster

test-quick: setup
	$(ISOLATED) $(BIN)/python -m pytest $(QUICK)

# Checks for root first, so that no one waits for an installation in vain.
test-cluster:
	@[ "$$(id -u)" = 0 ] || { echo "make test-cluster needs root, to build its hosts from namespaces." >&2; exit 1; }
	@$(MAKE) --no-print-directory setup
	scripts/isolated $(BIN)/python -m pytest tests/cluster $(ARGS)

test-versions:
	scripts/test-versions oldest
	scripts/test-versions newest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

scoreboard: $(VENV)/benchmarks.installed
	$(BIN)/python -m benchmarks.quality.scoreboard $(ARGS)

$(VENV)/%.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
