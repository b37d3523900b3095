PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
FOLDERS := networks theory solvers validation plots cli

.PHONY: demo test lint types bench

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test-tools: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@

test: $(VENV)/.test-tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto

lint: $(VENV)/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs to see the checkout under the package's name.
types: $(VENV)/.test-tools
	link=$$(mktemp -d) && ln -s "$(CURDIR)" $$link/betac && cd $$link && \
	$(BIN)/mypy --config-file betac/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" \
	$(addprefix -p betac.,$(FOLDERS)); status=$$?; rm -r $$link; exit $$status
