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

# Refreshes the committed example report; its picture needs poppler and ImageMagick.
example: $(VENV)/.installed
	rm -rf build/example
	$(BIN)/fieldlife run pipelines/pump_station.yaml --out build/example --quiet
	cp build/example/report.html build/example/report.pdf reports/example/
	pdftoppm -png -r 90 -l 3 build/example/report.pdf build/example/page
	convert \( build/example/page-01.png -gravity north -crop 100%x58%+0+0 \) \
		\( build/example/page-03.png -gravity south -crop 100%x58%+0+0 \) \
		+repage +append -strip reports/example/preview.png

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(PIP) --editable ".[$*]"
	touch $@
