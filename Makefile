PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv pip install --quiet --python $(BIN)/python
SOURCES := $(sort $(shell find src/tideatlas flows tasks -type f -not -path '*/__pycache__/*'))

.PHONY: setup demo test test-flow test-rest lint docs constraints clean

# The editable install links each source file, so it is redone when the list of files changes.
setup: .venv/dependencies
	@echo '$(CURDIR) $(SOURCES)' | cmp -s - .venv/sources && test -d build || { \
	  $(UV) --no-deps --reinstall --config-setting editable_mode=strict --editable . && \
	  echo '$(CURDIR) $(SOURCES)' > .venv/sources; }

.venv/dependencies: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	  "tideatlas needs Python 3.11 or later; name one with: make PYTHON=python3.12")'
	@echo "Installing dependencies into .venv (about a minute)"
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	@$(UV) --compile-bytecode --constraint constraints.txt --requirement pyproject.toml --extra dev
	@rm -f .venv/sources && touch $@

demo: setup
	$(BIN)/tideatlas demo demo

# Tests of the flow mostly wait on servers, so they run beside the rest.
FLOW_TESTS := $(addprefix tests/runs/test_,incremental.py init.py real_data.py s3.py gauges.py models.py sections.py turbulence.py surveys.py)
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q

test: setup
	@$(MAKE) --no-print-directory --jobs=2 --keep-going test-flow test-rest

test-flow:
	$(PYTEST) $(FLOW_TESTS)

test-rest:
	$(PYTEST) $(addprefix --ignore=,$(FLOW_TESTS))

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: setup
	$(BIN)/python docs/generate.py

constraints:
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
	  --no-header --no-annotate --output-file constraints.txt

clean:
	rm -rf .venv build dist *.egg-info
