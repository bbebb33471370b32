# Every target does its own set-up, in a virtual environment inside the checkout.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SOURCES = pyproject.toml setup.py \
	$(shell find kmedian -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi' -o -name '*.h')
CYTHON_FILES = $(filter %.pyx %.pxd %.pxi,$(SOURCES))
# Arguments to pytest that leave the tests of the solvers.
export SOLVER_TESTS = $(addprefix --ignore=tests/,frontends model readers verify test_bench.py)
export PY = $(abspath $(BIN))/python
BASE ?= main

.PHONY: demo test test-baseline lint regression baseline compare sanitize mutations installs \
	portability clean

demo: $(VENV)/demo.stamp
	$(BIN)/python examples/demo.py

test: $(VENV)/dev.stamp
	$(BIN)/python -m pytest -q --doctest-modules kmedian
	$(BIN)/python -m pytest -q

# The solvers again, on the vector loops that a CPU without AVX2 gets.
test-baseline: $(VENV)/dev.stamp
	KMEDIAN_SIMD=baseline $(BIN)/python -m pytest -q -m "not slow" $(SOLVER_TESTS)

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(CYTHON_FILES)
	$(BIN)/mypy

regression: $(VENV)/dev.stamp
	$(BIN)/python -m bench.regression

baseline: $(VENV)/dev.stamp
	$(BIN)/python -m bench.regression --renew

compare: $(VENV)/dev.stamp
	.ci/compare $(BASE)

sanitize mutations: $(VENV)/dev.stamp
	.ci/$@

installs portability: $(VENV)/release.stamp
	.ci/$@

clean:
	rm -rf $(VENV) build dist wheelhouse kmedian.egg-info
	find kmedian \( -name '*.so' -o -name '*.pyd' -o -name '*.c' \) -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/demo.stamp: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[plot]'
	touch $@

$(VENV)/dev.stamp: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[dev]'
	touch $@ $(VENV)/demo.stamp

$(VENV)/release.stamp: .ci/release-tools.txt | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -r $<
	touch $@
