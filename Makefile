PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test quick lowest lint docs

run: .venv/.run-ready
	$(BIN)/sparafac app $(ARGS)

test: .venv/.test-ready
	$(BIN)/pytest $(ARGS)

# No browser, workers, cluster or real data: for use between commits.
QUICK := $(addprefix tests/,test_layout.py test_manual.py api data figures exports \
	models/parafac/test_walk.py runs/test_format1.py solvers/test_against_the_paper.py)

quick: .venv/.test-ready
	SPARAFAC_DATA= OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile $(QUICK) $(ARGS)

lowest:
	PYTHON=$(PYTHON) bash .ci/lowest $(ARGS)

lint: .venv/.test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.docs-ready
	$(BIN)/mkdocs build $(ARGS)
	@echo "To read it: $(BIN)/mkdocs serve"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run-ready: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test-ready: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| $(BIN)/playwright install chromium
	touch $@ .venv/.run-ready

.venv/.docs-ready: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@
