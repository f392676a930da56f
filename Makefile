PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint format asyncapi constraints clean

demo: .venv/.installed
	$(BIN)/commonwatt demo

test: lint
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

asyncapi: .venv/.installed
	@mkdir -p dist
	$(BIN)/python -m deploy.asyncapi > dist/asyncapi.json

# Pins the newest versions that pyproject.toml allows. Run it with Python 3.11, the oldest that they must fit.
constraints:
	$(PYTHON) -m venv --clear .venv/pinning
	.venv/pinning/bin/pip install --quiet --editable ".[dev]"
	.venv/pinning/bin/pip list --format freeze --exclude-editable --exclude pip --exclude setuptools > constraints.txt
	rm -rf .venv/pinning

clean:
	rm -rf .venv .mypy_cache .ruff_cache .pytest_cache .import_linter_cache .hypothesis dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# A new entry point in pyproject.toml takes effect only after a new install.
.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Commonwatt into .venv"
	@$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Commonwatt and its development tools into .venv"
	@$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[dev]"
	@touch $@ .venv/.installed
