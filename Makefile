# Every target does its own set-up, in a virtual environment inside the checkout.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SOURCES = pyproject.toml setup.py \
	$(shell find kmedian -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi' -o -name '*.h')
CYTHON_FILES = $(filter %.pyx %.pxd %.pxi,$(SOURCES))
# Modules are byte-compiled once when first imported, which is far less work than all at install.
unexport PYTHONDONTWRITEBYTECODE
PIP = $(BIN)/python -m pip install -q --disable-pip-version-check --no-compile
# With the build tools in the environment, an install compiles only the kernels that have changed.
INSTALL = $(PIP) --no-build-isolation -e
# The tests already fill every core, and idle threads of BLAS would spin beside them.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --dist worksteal
# Arguments to pytest that leave the tests of the solvers.
export SOLVER_TESTS = $(addprefix --ignore=tests/,frontends model readers verify test_bench.py \
	solve/test_solve_dask.py proofs/test_cells.py)
export PY = $(abspath $(BIN))/python
BASE ?= main

.PHONY: demo test test-slow test-all test-baseline test-wheel lint regression baseline compare \
	hunt sanitize mutations installs portability clean

demo: $(VENV)/plot.stamp
	$(BIN)/python examples/demo.py

test: $(VENV)/test.stamp
	$(PYTEST) -m "not slow" --doctest-modules kmedian tests

test-slow: $(VENV)/dev.stamp
	$(PYTEST) -m "slow and not exhaustive" tests

test-all: $(VENV)/dev.stamp
	$(PYTEST) --doctest-modules kmedian tests

# The solvers again, on the vector loops that a CPU without AVX2 gets.
test-baseline: $(VENV)/test.stamp
	KMEDIAN_SIMD=baseline $(PYTEST) -m "not slow" $(SOLVER_TESTS) --ignore=tests/proofs \
		--ignore=tests/inputs --ignore=tests/embedding

# The job of the Wheels workflow, on the newest Python only.
test-wheel:
	python=$$(.ci/python newest) && $(PYTHON) .ci/wheel_job.py "$$python"

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(CYTHON_FILES)
	$(BIN)/mypy
	$(BIN)/lint-imports

regression: $(VENV)/test.stamp
	$(BIN)/python -m bench.regression

baseline: $(VENV)/test.stamp
	$(BIN)/python -m bench.regression --renew

FIRST ?= 0
hunt: $(VENV)/test.stamp
	$(BIN)/python -m bench.hunt $(FIRST) 1000 --jobs 2

compare: $(VENV)/dev.stamp
	.ci/compare $(BASE)

sanitize mutations: $(VENV)/dev.stamp
	.ci/$@

# PARTS chooses among the parts that each script lists.
installs portability: $(VENV)/release.stamp
	.ci/$@ $(PARTS)

clean:
	rm -rf $(VENV) build dist wheelhouse kmedian.egg-info
	find kmedian \( -name '*.so' -o -name '*.pyd' -o -name '*.c' \) -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/tools.stamp: pyproject.toml | $(BIN)/python
	$(PIP) $$($(BIN)/python .ci/requirements.py build)
	touch $@

# Each extra holds those before it.
$(VENV)/plot.stamp: $(SOURCES) $(VENV)/tools.stamp
	$(INSTALL) '.[plot]'
	touch $@

$(VENV)/test.stamp: $(SOURCES) $(VENV)/tools.stamp
	$(INSTALL) '.[test]'
	touch $(VENV)/plot.stamp $@

$(VENV)/dev.stamp: $(SOURCES) $(VENV)/tools.stamp
	$(INSTALL) '.[dev]'
	touch $(VENV)/plot.stamp $(VENV)/test.stamp $@

$(VENV)/release.stamp: .ci/release-tools.txt | $(BIN)/python
	$(PIP) -r $<
	touch $@
