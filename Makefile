PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv pip install --quiet --python $(BIN)/python
SOURCES := $(sort $(shell find src/tideatlas flows tasks -type f -not -path '*/__pycache__/*'))

.PHONY: setup demo test test-sites test-runs test-rest lint bench pins docs constraints clean

# The editable install links each source file, so it is redone when the list of files changes.
setup: .venv/dependencies
	@echo '$(CURDIR) $(SOURCES)' | cmp -s - .venv/sources && test -d build || { \
	  $(UV) --no-deps --reinstall --config-setting editable_mode=strict --editable . && \
	  $(BIN)/python -m compileall -q build && \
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

# Three processes keep two cores busy, as runs often wait on servers. Files that share the simulated
# sites go together, so that each site is made once.
SITE_TESTS := $(addprefix tests/runs/test_,$(addsuffix .py,\
  demo river_demo models page reading figures export commands manual service init install s3))
RUN_TESTS := $(filter-out $(SITE_TESTS),$(wildcard tests/runs/test_*.py))
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q

test: setup
	@$(MAKE) --no-print-directory --jobs=3 --keep-going test-sites test-runs test-rest

test-sites:
	$(PYTEST) $(SITE_TESTS)

test-runs:
	$(PYTEST) $(RUN_TESTS)

test-rest:
	$(PYTEST) --ignore=tests/runs

# The xarray that is pinned for Python 3.12 and later makes Variable generic. That for 3.11 refuses
# its arguments, so only there can mypy insist on them.
BARE_GENERICS = $(shell $(BIN)/python -c \
  'import sys; print("--allow-any-generics" * (sys.version_info >= (3, 12)))')

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(BARE_GENERICS)
	$(BIN)/lint-imports

# Name some with BENCH="decoding fitting". The largest, "scale" and "model", run only if named.
bench: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(BENCH)

# After a version in tasks/ has been raised. It refuses content that moved under its old key.
pins: setup
	TIDEATLAS_TEST_REPIN=1 $(PYTEST) tests/pinned/test_pins.py

docs: setup
	$(BIN)/python docs/generate.py

constraints:
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
	  --no-header --no-annotate --output-file constraints.txt

clean:
	rm -rf .venv build dist *.egg-info
