PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint wheel bench neo4j neo4j-stop

demo: $(READY)
	$(BIN)/cohgraph demo --db demo-study $(ARGS)

test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(READY)
	rm -rf dist
	$(BIN)/python -m build --wheel

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

neo4j: $(READY)
	@$(BIN)/python -m cohgraph.stores.neo4j.local_server start $(ARGS)

neo4j-stop: $(READY)
	@$(BIN)/python -m cohgraph.stores.neo4j.local_server stop $(ARGS)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
