PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint calibrate lab

run: $(VENV)/.has-core
	$(BIN)/dmtoolkit serve

test: $(VENV)/.has-test
	$(BIN)/pytest -n 2 tests
	$(BIN)/pytest --nbval --nbval-current-env lessons

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

calibrate: $(VENV)/.has-test
	$(BIN)/pytest -n 2 tests/test_calibration.py --long

lab: $(VENV)/.has-lab
	$(BIN)/jupyter lab lessons

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra, so that a target installs only what it needs, and only once.
$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -c constraints.txt -e ".$(if $(filter-out core,$*),[$*])"
	touch $@
