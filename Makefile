# ROS is the sourced installation if there is one, else wheels from PyPI: kilted or jazzy.
ROS ?= $(if $(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH)),sourced,kilted)
VENV ?= .venv
TESTS ?=
JOBS ?= 2
BENCH ?=

READY := $(VENV)/.ready-$(ROS)

.PHONY: demo env test bench lint clean

demo: $(READY)
	@$(VENV)/bin/fastcal demo

env: $(READY)

test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m pytest --numprocesses $(JOBS) --dist worksteal $(TESTS)

bench: $(READY)
	$(VENV)/bin/python -m pip install --quiet --editable ".[bench]"
	$(VENV)/bin/python -m benchmarks $(BENCH)

lint: $(READY)
	$(VENV)/bin/python -m ruff check .
	$(VENV)/bin/python -m ruff format --check .
	$(VENV)/bin/python -m mypy

clean:
	rm -rf .venv .venv-* build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(READY): setup.py tools/create-env tools/install-ros-wheels tools/system_pins.py $(wildcard tools/ros-wheels/$(ROS).txt)
	@tools/create-env $(VENV) $(ROS)
	@touch $@
