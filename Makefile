PYTHON ?= python3
SEED ?= 0
SLOTS ?= 1e7
BIN := .venv/bin
OLDEST := .venv-oldest

.PHONY: demo test coverage deep oldest faults lint bench paper

demo: .venv/installed
	$(BIN)/lambdastar check example:line

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --hypothesis-seed=$(SEED)

# Only the tests with fixed inputs count, so that no branch is covered by luck.
coverage: .venv/installed-dev
	$(BIN)/python -m coverage run -m pytest -q -m "not hypothesis" proofs_tests/checker --ignore=proofs_tests/checker/test_any_edit.py
	$(BIN)/python -m coverage report

deep: .venv/installed-dev
	LAMBDASTAR_PROFILE=deep $(BIN)/pytest -q -n 2 --hypothesis-seed=$(SEED) --hypothesis-show-statistics

# The tests, with each dependency at the lower bound that pyproject.toml gives it.
oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest -q -n 2 --hypothesis-seed=$(SEED)

faults: .venv/installed-dev
	$(BIN)/python proofs_tests/plant_faults.py

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/typecheck.py

bench: .venv/installed-dev
	$(BIN)/python benchmarks/run.py

paper: .venv/installed
	$(BIN)/python benchmarks/paper.py --slots $(SLOTS)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@

$(OLDEST)/installed: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python .ci/oldest.py >$(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install -q -c $(OLDEST)/constraints.txt -e ".[dev]"
	touch $@
