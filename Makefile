# Needs only Python 3.11 or later and make. Flags for the server or for pytest go in ARGS:
#   make run ARGS="--port 9000"
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run demo test test-slow test-faults test-packaging lint bench bench-engine bench-alerts bench-service bench-incidents
# Benchmarks must have the machine to themselves, and two installs must not share a venv at once.
.NOTPARALLEL:

run: .venv/has-service
	@exec $(BIN)/lastchange serve $(ARGS)

demo: .venv/has-service
	@exec $(BIN)/lastchange serve --demo $(ARGS)

# The kernels are compiled first, or each of the two test processes and their servers would do it.
test: MARKED := not slow
test-slow: MARKED := slow
test test-slow: .venv/has-test
	$(BIN)/python -m streaming_core.warming
	$(BIN)/pytest -n 2 --dist loadfile -m '$(MARKED)' --ignore=tests/faults --ignore=tests/packaging $(ARGS)

test-faults: .venv/has-test
	$(BIN)/pytest tests/faults $(ARGS)

test-packaging: .venv/has-test
	$(BIN)/pytest tests/packaging $(ARGS)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: bench-engine bench-alerts bench-service bench-incidents

bench-alerts: ARGS ?= --set-aside --peers
bench-incidents: ARGS ?= storm
bench-engine bench-alerts bench-service bench-incidents: bench-%: .venv/has-test .venv/has-bench
	$(BIN)/python -m benchmarks.$* $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lastchange needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-service: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-test .venv/has-bench: .venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/has-service
