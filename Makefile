PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint example

demo: $(VENV)/.installed
	$(BIN)/fieldlife run pipelines/pump_station.yaml --out reports/demo

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Refreshes the committed example report; its picture needs pdftoppm.
example: $(VENV)/.installed
	rm -rf build/example
	$(BIN)/fieldlife run pipelines/pump_station.yaml --out build/example --quiet
	cp build/example/report.html build/example/report.pdf reports/example/
	pdftoppm -png -singlefile -r 80 build/example/report.pdf reports/example/page-one

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(PIP) --editable ".[$*]"
	touch $@
