PYTHON ?= python3
BIN := .venv/bin
# Type checkers see only a strict editable install, which must be redone when a file is added.
SOURCES := $(shell find core readers envs agents bench scripts examples -name '*.toml' -o -name '*.csv' -o -name '*.py' -o -name '*.html' -o -name '*.js' -o -name '*.json' | sort | cksum | cut -d' ' -f1)
INSTALLED := .venv/installed-$(SOURCES)

.PHONY: install demo test test-lowest lint docs reference bench presets
install: $(INSTALLED)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]' --config-settings editable_mode=strict
	rm -f .venv/installed-*
	touch $@

demo: install
	$(BIN)/ocogym compare examples/demo.toml --jobs 2 --out runs/demo

test: install
	$(BIN)/pytest -q -n 2 --dist worksteal

# The lowest versions that pyproject.toml allows. PyPSA needs a newer pandas than the rest does.
LOWEST := .venv-lowest/bin
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(LOWEST)/python -m pip install --quiet uv
	$(LOWEST)/uv pip install --quiet --python $(LOWEST)/python --resolution lowest-direct \
		-r pyproject.toml --extra dev .
	$(LOWEST)/pytest -q -n 2
	$(LOWEST)/uv pip install --quiet --python $(LOWEST)/python --resolution lowest-direct \
		-r pyproject.toml --upgrade-package pandas
	$(LOWEST)/pytest -q -n 2 tests/readers tests/scripts tests/bench/report tests/bench/store

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p ocogym

docs: install
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

reference: install
	$(BIN)/python docs/_extensions/generated.py

bench: install
	$(BIN)/python -m ocogym.bench.speed

presets: install
	$(BIN)/python -c "from ocogym.bench.api import make_presets; \
	print(*make_presets('examples/presets.toml', 'agents/presets', 'runs/presets', jobs=2), sep='\n')"
