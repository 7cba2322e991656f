PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt
REQUIREMENTS := pyproject.toml constraints.txt
MODELS := $(shell find curvestream/models -name '*.py')

# Without cached bytecode, every command and every test's process starts slowly.
unexport PYTHONDONTWRITEBYTECODE

# $(call with_dots,what to say,command): pip is silent for up to a minute.
with_dots = printf '%s' '$(1)' >&2; \
	(while sleep 1 && kill -0 $$$$ 2>/dev/null; do printf . >&2; done) & \
	$(2); status=$$?; kill $$!; echo >&2; exit $$status

.PHONY: demo test types manual install kernels services stop-services

demo: .venv/.installed .venv/.models
	$(BIN)/curvestream demo

# Tests that need data or servers skip without them: see `services`.
test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	@$(MAKE) --no-print-directory --jobs=2 kernels types manual
	$(BIN)/pytest --numprocesses=2 --dist=worksteal -q

types: install
	$(BIN)/mypy

# Into build/manual. A broken link or anchor, or a page left out of the menu, fails it.
manual: install
	$(BIN)/mkdocs build --strict

# Fills numba's cache, so that no test's process compiles the daily job again.
kernels: install
	$(BIN)/python -c "from curvestream.engine.live.ticks import warm_up_live; warm_up_live()"

install: .venv/.installed-dev .venv/.models

# Real Kafka and TimescaleDB on loopback. Use as: eval "$(make -s services)"
services:
	@$(PYTHON) -m ops.services start

stop-services:
	@$(PYTHON) -m ops.services stop

$(BIN)/python:
	@$(call with_dots,Making .venv,$(PYTHON) -m venv .venv)

.venv/.installed: $(REQUIREMENTS) | $(BIN)/python
	@$(call with_dots,Installing curvestream and its libraries,$(PIP) --editable .)
	@touch $@

.venv/.installed-dev: $(REQUIREMENTS) | $(BIN)/python
	@$(call with_dots,Installing curvestream and the tools that check it,$(PIP) --editable '.[dev]')
	@touch $@ .venv/.installed

# numba notices a change in a kernel's own file, but not in the kernels that it calls.
.venv/.models: $(MODELS) | $(BIN)/python
	@find curvestream -name '*.nb[ic]' -delete
	@touch $@
