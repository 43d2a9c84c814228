PYTHON ?= python3
BIN = .venv/bin
PIP_INSTALL = pip install --quiet --disable-pip-version-check

.PHONY: demo test lint test-mf4 test-socketcan check-wheels benchmarks docs lock

demo: .venv/has-all
	$(BIN)/wearwatch demo

# Many tests start the command. Compiling first spares each of them that, where Python is told to keep no bytecode.
test: .venv/has-dev
	$(BIN)/python -m compileall -q agent sim_bus
	$(BIN)/pytest -n 2

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# asammdf, the reference for MF4, has an environment of its own: it doubles the memory of everything that imports python-can.
test-mf4: .venv-mf4/has-mf4
	.venv-mf4/bin/pytest -m mf4 tests/logs

# Needs vcan0: sudo ip link add vcan0 type vcan && sudo ip link set vcan0 up
test-socketcan: .venv/has-dev
	$(BIN)/pytest -m socketcan tests/socketcan

# Needs the network.
check-wheels: .venv/has-dev
	PYTHON=$(BIN)/python deploy/check-wheels.sh

benchmarks: .venv/has-dev
	$(BIN)/python -m benchmarks

# Rewrites docs/commands.md from the commands themselves.
docs: .venv/has-dev
	$(BIN)/python docs/make_commands.py

# Renews requirements/ after a change to pyproject.toml. For newer versions: make lock UPGRADE=--upgrade
lock: .venv-lock/has-uv
	UV=.venv-lock/bin/uv deploy/lock.sh $(UPGRADE)

# $(call install,FOLDER,LOCK_FILE) makes an environment with the locked versions, and this checkout.
define install
$(PYTHON) -m venv $(1)
$(1)/bin/$(PIP_INSTALL) --no-deps --require-hashes --requirement $(2)
$(1)/bin/$(PIP_INSTALL) --no-deps --no-build-isolation --editable .
$(1)/bin/python -m compileall -q agent sim_bus
endef

.venv/has-%: requirements/%.txt pyproject.toml
	$(call install,.venv,$<)
	touch $@

.venv-mf4/has-mf4: requirements/mf4.txt pyproject.toml
	$(call install,.venv-mf4,$<)
	touch $@

.venv-lock/has-uv:
	$(PYTHON) -m venv .venv-lock
	.venv-lock/bin/$(PIP_INSTALL) 'uv~=0.13.15'
	touch $@
