PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Cargo and maturin must find the same Python, or each rebuilds the other's work.
export VIRTUAL_ENV := $(CURDIR)/$(VENV)
export PATH := $(VIRTUAL_ENV)/bin:$(PATH)
# Cargo schedules its own jobs.
unexport MAKEFLAGS MFLAGS

# Puts the portable wheel in an environment of its own, $(1), with the packages $(2).
define install-wheel
$(PYTHON) -m venv --without-pip $(1)
$(BIN)/pip --python $(1) install --quiet $(2)
$(BIN)/pip --python $(1) install --quiet --force-reinstall --no-deps dist/*.whl
endef

.PHONY: demo test test-rust test-python test-spark test-install lint lint-rust lint-python
.PHONY: bench accuracy build wheel

demo: build
	$(BIN)/shiftpoint demo

test: test-rust test-python

test-rust:
	cargo test --quiet --package shiftpoint

test-python: build $(VENV)/group-test
	$(BIN)/pytest --numprocesses auto --dist worksteal

test-install: wheel
	PYTHON=$(PYTHON) tests/install.sh dist/*.whl

# Needs a Java 17 runtime.
test-spark: wheel
	$(call install-wheel,target/spark,pytest "$$(echo dist/*.whl)[spark]")
	target/spark/bin/pytest --confcutdir tests/spark tests/spark

lint: lint-rust lint-python

lint-rust: $(VENV)/ready
	cargo fmt --check
	cargo clippy --quiet --all-targets -- --deny warnings

lint-python: build $(VENV)/group-lint
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/stubtest shiftpoint._native --mypy-config-file pyproject.toml

bench: wheel
	$(call install-wheel,target/bench,--group bench dist/*.whl)
	target/bench/bin/python -m benches.speed $(ONLY)

accuracy: build $(VENV)/group-test
	$(BIN)/python -m benches.accuracy $(ONLY)

wheel: $(VENV)/group-build
	rm -rf dist
	$(BIN)/maturin build --quiet --release --out dist

build: $(VENV)/group-build
	$(BIN)/maturin develop --quiet --release --extras excel,plot

$(VENV)/group-%: pyproject.toml | $(VENV)/ready
	$(BIN)/pip install --quiet --group $*
	touch $@

$(VENV)/ready:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet "pip>=25.1"
	touch $@
