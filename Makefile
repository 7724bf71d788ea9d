# Each target sets up the environment that it needs. PYTHON picks the interpreter.
PYTHON ?= python3
BIN := .venv/bin
BENCH := .venv-bench/bin

.PHONY: demo test lint wheel validate bench

demo: .venv/base
	@$(BIN)/ou-exits demo --portfolio

test: .venv/dev
	$(BIN)/python -m pytest -n auto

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

# ArbitrageLab pins old versions of everything, and the one module that is timed needs none of them.
.venv-bench/peers: pyproject.toml | $(BENCH)/python
	$(BENCH)/python -m pip install --quiet -e ".[files]" psutil vectorbt==1.2.2 backtesting==0.6.6
	$(BENCH)/python -m pip install --quiet --no-deps --ignore-requires-python arbitragelab==1.0.0
	@touch $@
