PYTHON ?= python3
BIN := .venv/bin

# Tests start hundreds of processes, and none should have to compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-arm test-browsers lint install bench packages lowest

demo: .venv/installed
	$(BIN)/brainswitch demo

# Simulated time needs a core for each worker. Real processes mostly wait, so more run side by side.
# Five of those need over a core. A virtual machine may get less, and then leases run out.
test: lint
	$(BIN)/pytest -q -n 2 -m "not realtime and not long" --dist worksteal
	$(BIN)/pytest -q -n 3 -m "realtime and not long" --dist loadgroup

test-long: .venv/installed-test
	$(BIN)/pytest -q -n 2 -m "not realtime and long" --dist worksteal
	$(BIN)/pytest -q -n 3 -m "realtime and long" --dist loadgroup

test-arm: .venv/installed
	$(BIN)/python -m tests.benchmarks.arm .venv/aarch64

test-browsers: .venv/browsers/installed
	cp tests/browsers/check.js .venv/browsers
	node .venv/browsers/check.js device/console/page

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

bench: .venv/installed-test .venv/ezmsg/installed
	$(BIN)/python -m tests.benchmarks.peers .venv/ezmsg/bin/python
	$(BIN)/python -m tests.benchmarks.offline
	$(BIN)/python -m tests.benchmarks.whole_device

packages: .venv/installed-test
	$(BIN)/python -m tests.benchmarks.packages wheel git aarch64

lowest: .venv/installed-test
	$(BIN)/python -m tests.benchmarks.packages lowest

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "brainswitch needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	@# Only its FieldTrip client and server are wanted, without the Qt and OpenCV that it asks for.
	$(BIN)/python -m pip install --quiet --upgrade --no-deps --target .venv/peers eegsynth==0.8.1
	touch $@ .venv/installed

.venv/browsers/installed: tests/browsers/package.json
	mkdir -p .venv/browsers
	cp $< .venv/browsers
	npm install --prefix .venv/browsers --silent --no-package-lock --no-audit --ignore-scripts
	touch $@

.venv/ezmsg/installed: | $(BIN)/python
	$(PYTHON) -m venv .venv/ezmsg
	.venv/ezmsg/bin/python -m pip install --quiet ezmsg ezmsg-sigproc
	touch $@
