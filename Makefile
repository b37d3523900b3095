PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
# The system's own interpreter if it is new enough, as it tends to be the oldest in use.
LOWEST_PYTHON ?= $(shell /usr/bin/python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
	2>/dev/null && echo /usr/bin/python3 || echo $(PYTHON))
BENCH ?= .venv-bench
BENCHMARKS ?= interval_coverage finite_size engines release rebuild layers general_engines simulation_costs equations mmca smouldering generators reading startup sweeps pair master questions
FOLDERS := common networks theory solvers validation plots cli

.PHONY: demo test test-slow test-lowest docs lint types bench

# Type checkers cannot follow an editable install's import hook. Links under the name of a
# package of stubs (PEP 561) show them the source, and Python never imports those.
$(VENV)/.installed: pyproject.toml Makefile
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	stubs="$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')/betac-stubs" && \
	rm -rf "$$stubs" && mkdir "$$stubs" && \
	ln -s "$$PWD/__init__.py" "$$stubs/__init__.pyi" && \
	for name in $(FOLDERS); do ln -s "$$PWD/$$name" "$$stubs"; done
	touch $@

$(VENV)/.test-tools: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@

demo: $(VENV)/.installed
	$(BIN)/betac check uau_sis lam=0.15 delta=0.6 mu=0.4 gamma=0 \
		--regular 6 --nodes 1000

test: $(VENV)/.test-tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto -m "not slow"

test-slow: $(VENV)/.test-tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal -m slow

# The same tests with the oldest release that pyproject.toml allows of each dependency.
test-lowest: $(VENV)/.installed
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(LOWEST_PYTHON) $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct --editable ".[test]"
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest -q -n auto -m "not slow"

$(VENV)/.docs-tools: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch $@

docs: $(VENV)/.docs-tools
	$(BIN)/sphinx-build -q -W --keep-going -c docs . build/html

lint: $(VENV)/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs to see the checkout under the package's name.
types: $(VENV)/.test-tools
	link=$$(mktemp -d) && ln -s "$(CURDIR)" "$$link/betac" && cd "$$link" && \
	"$(abspath $(BIN))/mypy" --config-file betac/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" \
	$(addprefix -p betac.,$(FOLDERS)); status=$$?; rm -r "$$link"; exit $$status

# The peers get an environment of their own: they are no dependencies of the package.
$(BENCH)/.installed: pyproject.toml benchmarks/requirements.txt
	$(PYTHON) -m venv $(BENCH)
	$(BENCH)/bin/pip install --quiet --editable . --requirement benchmarks/requirements.txt
	touch $@

bench: $(BENCH)/.installed
	status=0; for name in $(BENCHMARKS); do \
	OPENBLAS_NUM_THREADS=1 $(BENCH)/bin/python benchmarks/$$name.py || status=1; done; exit $$status
