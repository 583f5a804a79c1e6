PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
INSTALL ?= $(BIN)/python -m pip install
BENCH := benchmarks/loopback $(BIN)/python -m benchmarks

.PHONY: demo test lint setup kills clinic lowest bench

demo: $(VENV)/.installed
	$(BIN)/streamer demo

test: setup
	$(BIN)/pytest --numprocesses 4 --dist loadgroup

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/windows
	$(BIN)/lint-imports

setup: $(VENV)/.installed-dev

kills: setup
	$(BENCH).kills 50

clinic: setup
	$(BENCH).clinic 1000

lowest:
	$(PYTHON) .ci/lowest

bench: setup
	$(BENCH).large_model
	PATH="$(BIN):$$PATH" benchmarks/peers/compare 30
	$(BENCH).headsets 1 120
	$(BENCH).headsets 32 300
	$(BENCH).headsets 32 60 together
	$(BENCH).headsets most
	set -e; for name in start_up distances update_cost replay_speed bag_kernels methods long_session \
		monitor_latency scaling; do $(BENCH).$$name; done
	$(BENCH).long_file --hours 8

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(INSTALL) --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
