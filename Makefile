# Every target does its own set-up, in a virtual environment inside the checkout.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SOURCES = pyproject.toml setup.py \
	$(shell find kmedian -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi' -o -name '*.h')
CYTHON_FILES = $(filter %.pyx %.pxd %.pxi,$(SOURCES))
SOLVER_TESTS = $(filter-out tests/frontends/ tests/model/ tests/readers/ tests/verify/ %/__pycache__/,\
	$(wildcard tests/*/))

.PHONY: demo test test-baseline lint regression baseline clean

demo: $(VENV)/demo.stamp
	$(BIN)/python examples/demo.py

test: $(VENV)/dev.stamp
	$(BIN)/python -m pytest -q --doctest-modules kmedian
	$(BIN)/python -m pytest -q

# The solvers again, on the vector loops that a CPU without AVX2 gets.
test-baseline: $(VENV)/dev.stamp
	KMEDIAN_SIMD=baseline $(BIN)/python -m pytest -q $(SOLVER_TESTS)

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON_FILES)
	$(BIN)/mypy

regression: $(VENV)/dev.stamp
	$(BIN)/python -m bench.regression

baseline: $(VENV)/dev.stamp
	$(BIN)/python -m bench.regression --renew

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
