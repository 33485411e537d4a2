PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2
NBVAL := $(BIN)/pytest --nbval --nbval-current-env book/studies book/across
# Public data that lie beside the checkout are used.
export SLEEPBOOK_DATA ?= $(abspath $(wildcard ../shared/data))

.PHONY: book test quick lint delivery guard outputs bench lab

book: .venv/installed
	$(BIN)/sleepbook build

test: lint
	$(PYTEST) --dist loadfile
	$(NBVAL) -n 2 --dist loadfile

# Everything that executes no notebook. Simulated cohorts are analysed again only if their code changed.
quick: lint
	SLEEPBOOK_TEST_CACHE="$(CURDIR)/_build/test-cache" $(PYTEST) --dist worksteal -m "not notebook"

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# After `make book`: the pages in a browser, and the package outside this checkout.
delivery: .venv/installed
	$(PYTEST) --dist loadfile tests/delivery

# The stored outputs must not depend on the number of workers, so each run gets an empty cache.
guard: .venv/installed
	for jobs in 1 2; do \
	  rm -rf _build/guard && SLEEPBOOK_CACHE="$(CURDIR)/_build/guard" SLEEPBOOK_JOBS=$$jobs \
	  $(NBVAL) || exit 1; \
	done

outputs: .venv/installed
	$(BIN)/python tests/refresh_outputs.py

bench: .venv/installed
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[bench]'
	for script in tests/benchmarks/*.py; do $(BIN)/python $$script || exit 1; done

lab: .venv/installed
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[lab]'
	$(BIN)/jupyter lab book

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed; try: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -c constraints.txt -e '.[test,cluster,mri]'
	touch $@
