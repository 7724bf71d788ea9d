# Each target sets up the environment that it needs. PYTHON picks the interpreter.
PYTHON ?= python3
BIN := .venv/bin
BENCH := .venv-bench/bin
LOWEST := .venv-lowest/bin

.PHONY: demo test lowest lint wheel validate bench

demo: .venv/base
	@$(BIN)/ou-exits demo --portfolio

test: .venv/dev
	$(BIN)/python -m pytest -n auto

# The tests, with the lowest version of each package that pyproject.toml allows.
lowest: .venv-lowest/pinned
	$(LOWEST)/python -m pytest -n auto

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/dev
	rm -rf dist
	$(BIN)/python -m build

# Runs every script, then fails if any missed a goal.
run_all = held=true; for script in $(2); do echo; echo "== $$script"; $(1)/python $$script || held=false; done; $$held

validate: .venv/base
	@$(call run_all,$(BIN),benchmarks/validate_*.py benchmarks/compare_rules.py)

bench: .venv-bench/peers
	@$(call run_all,$(BENCH),benchmarks/*_speed.py benchmarks/*_scaling.py)

%/bin/python:
	$(PYTHON) -m venv $*

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	@touch $@ .venv/base

.venv-lowest/pinned: pyproject.toml | $(LOWEST)/python
	grep -oE '"[a-z0-9-]+>=[0-9.]+"' pyproject.toml | sed 's/"//g; s/>=/==/' > $@.txt
	$(LOWEST)/python -m pip install --quiet --constraint $@.txt -e ".[dev]"
	@touch $@

# ArbitrageLab pins old versions of everything, and the one module that is timed needs none of them.
.venv-bench/peers: pyproject.toml | $(BENCH)/python
	$(BENCH)/python -m pip install --quiet -e ".[files]" psutil vectorbt==1.2.2 backtesting==0.6.6
	$(BENCH)/python -m pip install --quiet --no-deps --ignore-requires-python arbitragelab==1.0.0
	@touch $@
