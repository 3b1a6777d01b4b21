PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
LOWEST := .venv/lowest
QUICK := tests/config tests/recourse tests/risk tests/store tests/tables tests/uncertainty tests/workers/test_pool.py \
	tests/*/test_benders.py tests/methods/test_registry.py tests/models/test_mps.py tests/workflow/test_workflow_parts.py
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run paper reproduction bench test test-all test-quick test-lowest test-slurm lint docs lock

run: .venv/installed
	$(BIN)/hedgeplan run --cores $(CORES)

paper: .venv/installed
	$(BIN)/hedgeplan run --cores $(CORES) --config config/paper.yaml

# Rewrites the tables of docs/reproduction.md, performance.md and cluster.md from the results of `make paper`.
reproduction: .venv/installed
	$(BIN)/python -m benchmarks.reproduction results/paper docs

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(BENCH)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup -m "not slow"

# Before a release, and after a change to the workflow's rules.
test-all: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

# For work in progress: under two minutes on 2 cores.
test-quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup $(QUICK)

# The tests on exactly the lower bounds of pyproject.toml, in a fresh environment. It fails if one cannot be installed.
test-lowest: .venv/installed-dev
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/python envs/lower_bounds.py > $(LOWEST)/bounds.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/bounds.txt --editable ".[mpi,pypsa]" pip \
		$$(grep -E '^(hatchling|hypothesis|mpich|playwright|pytest|pytest-xdist)==' envs/requirements-dev.txt)
	PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" pytest --numprocesses auto --maxprocesses 4 --dist loadgroup $(TESTS)

# Starts a one-node SLURM on loopback, as root: see docs/cluster.md.
test-slurm: .venv/installed-dev
	$(BIN)/pytest tests/slurm

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/lint-imports

# The files that are generated from src/hedgeplan/config/.
docs: .venv/installed
	$(BIN)/python -m hedgeplan.config.reference docs/configuration.md workflow/schemas/config.schema.json

# The newest versions that pyproject.toml allows, for every platform and Python version.
lock: .venv/installed
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --upgrade --universal --no-header --no-annotate --python-version 3.11 \
		pyproject.toml -o envs/requirements.txt
	$(BIN)/uv pip compile --quiet --upgrade --universal --no-header --no-annotate --python-version 3.11 \
		pyproject.toml --extra dev -c envs/requirements.txt -o envs/requirements-dev.txt

.venv/installed: pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hedgeplan needs Python 3.11 or newer. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile -r envs/requirements.txt -e .
	@# On all cores, which pip does not use. A file that will not compile is one that nothing imports.
	@$(BIN)/python -m compileall -qq -j 0 .venv/lib src || true
	@touch $@

# The peers are only read and run by tests, so their heavy dependencies stay out.
.venv/installed-dev: .venv/installed envs/requirements-dev.txt envs/requirements-peer.txt
	$(BIN)/pip install --quiet -r envs/requirements-dev.txt
	@# With --upgrade, the data folder of one Antares package would replace the code of all three.
	rm -rf .venv/peer
	$(BIN)/pip install --quiet --no-deps --target .venv/peer -r envs/requirements-peer.txt
	@touch $@

.venv/installed-bench: .venv/installed-dev envs/requirements-bench.txt envs/requirements-hipo.txt
	$(BIN)/pip install --quiet -r envs/requirements-bench.txt
	$(PYTHON) -m venv .venv/hipo
	.venv/hipo/bin/pip install --quiet -r envs/requirements-hipo.txt
	@touch $@
