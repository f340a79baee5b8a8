PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint wheel bench mutants neo4j neo4j-stop

demo: $(READY)
	$(BIN)/cohgraph demo --db demo-study $(ARGS)

# The tests wait for the disk often and write gigabytes, so they use memory where there is plenty.
# Three processes keep two cores busy while some wait for a browser or a server.
# They also start many processes, each of which would compile the sources without cached bytecode.
test: $(READY)
	if df -Pk /dev/shm 2>/dev/null | awk 'END { exit $$4 < 10000000 }'; then \
		TMPDIR=$$(mktemp -d /dev/shm/cohgraph.XXXX) || exit; export TMPDIR; chmod 1777 "$$TMPDIR"; \
		trap 'rm -rf "$$TMPDIR"' EXIT; trap 'exit 1' INT TERM; \
	fi; \
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
		$(BIN)/pytest -n 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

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

mutants: $(READY)
	$(BIN)/python -m pip install --quiet mutmut==3.10.0
	rm -rf .mutation && mkdir .mutation
	cp -r platform/cohgraph ingest/cohgraph_* queries/cohgraph_* app/cohgraph_* benchmarks tests .mutation
	cp tests/mutation.toml .mutation/pyproject.toml
	cd .mutation && export OPENBLAS_NUM_THREADS=1 \
		COHGRAPH_TEST_DATA="$${COHGRAPH_TEST_DATA:-$(CURDIR)/../shared/data}" && \
		../$(BIN)/mutmut run $(ARGS) && ../$(BIN)/mutmut results

neo4j: $(READY)
	@test -e .neo4j -o -z "$$NEO4J_PASSWORD" || \
		(umask 077 && mkdir .neo4j && printf %s "$$NEO4J_PASSWORD" > .neo4j/password)
	@$(BIN)/cohgraph server start --home .neo4j $(ARGS)

neo4j-stop: $(READY)
	@$(BIN)/cohgraph server stop --home .neo4j $(ARGS)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
