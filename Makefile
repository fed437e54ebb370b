PYTHON ?= python3
VENV := .venv

.PHONY: demo test lint

demo: $(VENV)/.samples
	$(VENV)/bin/scenemix demo demo --overwrite

test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/pytest -n 2 --dist loadfile --nbmake tests notebooks

lint: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

# The stamp's name is the extra to install.
$(VENV)/.samples $(VENV)/.dev: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/pip install --quiet --no-compile --editable ".[$(subst .,,$(@F))]"
	touch $@
