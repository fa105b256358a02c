PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
SOURCES := adapters domain migrations simulator studies worker

# Without bytecode on disk, each of the processes that the tests start would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint stack bench ablation paper soak fuzz lowest programs clean

demo: $(VENV)/product
	@$(BIN)/podwave demo

test: programs $(VENV)/tools
	$(BIN)/pytest -n auto --dist loadgroup $(ARGS)

lint: programs $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@mkdir -p .cache/typed/podwave
	@for folder in $(SOURCES); do ln -sfn ../../../$$folder .cache/typed/podwave/$$folder; done
	$(BIN)/mypy $(addprefix -p podwave.,$(SOURCES))
	$(BIN)/lint-imports

stack: programs $(VENV)/tools
	@exec $(BIN)/python -m servers.stack $(ARGS)

bench: $(VENV)/tools
	$(BIN)/python -m benchmarks.planners $(INSTANCES)
	$(BIN)/python -m benchmarks.closed_loop $(INSTANCES)
	$(BIN)/python -m benchmarks.shifts $(INSTANCES)
	$(BIN)/python -m benchmarks.metres $(INSTANCES)
	$(BIN)/python -m benchmarks.tight_day $(INSTANCES)
	$(BIN)/python -m benchmarks.large_sites $(INSTANCES)
	$(BIN)/python -m benchmarks.staffing
	$(BIN)/python -m benchmarks.totes
	$(BIN)/python -m benchmarks.groceries
	$(BIN)/python -m benchmarks.layouts
	$(BIN)/python -m benchmarks.optima $(WAVES)
	$(BIN)/python -m benchmarks.crowds
	$(BIN)/python -m benchmarks.load
	$(BIN)/python -m benchmarks.sizing

ablation: $(VENV)/tools
	$(BIN)/python -m benchmarks.ablation $(ARGS)

paper: $(VENV)/tools
	$(BIN)/python -m benchmarks.paper docs/paper.png

soak: $(VENV)/tools
	$(BIN)/python -m stress.soak $(ARGS)

fuzz: $(VENV)/tools
	$(BIN)/python -m stress.fuzz $(ARGS)

# The demo on the lowest version of each dependency that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear .cache/lowest
	sed -nE 's/^ *"([a-z0-9-]+)(\[[^]]*\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml | grep -v setuptools > .cache/lowest/pins.txt
	.cache/lowest/bin/pip install --quiet --constraint .cache/lowest/pins.txt .
	.cache/lowest/bin/podwave --version
	.cache/lowest/bin/podwave demo --report .cache/lowest/report.html

programs:
	@.ci/install-programs

clean:
	rm -rf $(VENV) .cache build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/product
