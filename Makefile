PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint calibrate lab site

run: $(VENV)/.has-core
	$(BIN)/dmtoolkit serve

test: $(VENV)/.has-test $(VENV)/.has-site
	$(BIN)/pytest -n 2 tests
# loadscope keeps all the cells of a notebook in one worker, and so in one kernel.
	$(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env lessons

lint: $(VENV)/.has-dev $(VENV)/.has-site
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

calibrate: $(VENV)/.has-test
	$(BIN)/pytest -n 2 tests/inference/test_calibration.py --long

lab: $(VENV)/.has-lab
	$(BIN)/jupyter lab lessons

site: $(VENV)/.has-site
	$(BIN)/python -m website build/site

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra, so that a target installs only what it needs, and only once.
$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -c constraints.txt -e ".$(if $(filter-out core,$*),[$*])"
	touch $@
