PYTHON ?= python3
VENV ?= .venv
JOBS ?= --numprocesses auto --maxprocesses 4 --dist worksteal
BIN = $(VENV)/bin
KERNELS = $(wildcard $(addprefix sage_sparseinterp/kernels/compiled/,*.pyx *.pxd *.h lanes/*))

# The install compiles no bytecode, and without it each start of Sage takes three times as long.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-checked test-debian test-conda coverage lint doc bench

# An editable install with the tools; it is redone when a kernel or a dependency changes.
install: $(VENV)/installed

$(VENV)/installed: setup.py pyproject.toml $(KERNELS)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	$(BIN)/python -m pip install -qq --no-compile --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/python doc/examples/demo.py

test: install
	$(BIN)/python -m pytest -q $(JOBS)
	$(BIN)/python -m tests.doctests

# The tests that drive the kernels, on a copy built with bounds checks and with the address and
# undefined-behaviour sanitizers. Those forbid the way in which we load python-flint, so it comes first.
CHECKED = build/checked
CHECKED_TESTS ?= tests/kernels tests/probing/test_orders.py -k 'kernels or (fresh_one and order_3)'
test-checked: install
	SPARSEINTERP_CHECKED=1 $(BIN)/python -m pip install -qq --no-compile --no-deps --upgrade --target $(CHECKED) .
	rm -rf $(CHECKED)/tests && cp -r tests $(CHECKED)
	cd $(CHECKED) && ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m pytest -p flint -q --tb=short --capture=sys $(JOBS) $(CHECKED_TESTS)

# The tests on Debian's own Sage, from the packages sagemath, python3-venv and python3-dev.
test-debian:
	$(MAKE) test PYTHON=/usr/bin/python3 VENV=.venv-debian VENV_FLAGS=--system-site-packages

# The same on conda-forge's Sage, whose environment must be active. The tests run in one process,
# since pytest's own workers have threads, and Python 3.13 warns of each fork beside those.
test-conda:
	$(MAKE) test PYTHON=$(CONDA_PREFIX)/bin/python VENV=.venv-conda VENV_FLAGS=--system-site-packages JOBS=

# The share of each package's branches that the tests take, without the examples. It fails below 90%.
coverage: install
	$(BIN)/python -m pytest -q $(JOBS) --cov --cov-report=
	$(BIN)/coverage json -q -o - | $(BIN)/python -m tests.branches

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

doc: install
	$(BIN)/sphinx-build -q -W --keep-going doc doc/_build

# For example: make bench ARGS="growth", or ARGS="--folder FOLDER --peers PEERS.csv".
bench: install
	$(BIN)/python -m benchmarks $(ARGS)
