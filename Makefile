PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
MANYLINUX := $(if $(filter Linux,$(shell uname -s)),manylinux_2_17)
# Cargo and maturin must find the same Python, or each rebuilds the other's work.
export VIRTUAL_ENV := $(CURDIR)/$(VENV)
export PATH := $(VIRTUAL_ENV)/bin:$(PATH)
# Cargo schedules its own jobs.
unexport MAKEFLAGS MFLAGS
# Tests start many Pythons, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

# Puts the portable wheel in an environment of its own, $(1), with the packages $(2).
define install-wheel
$(PYTHON) -m venv --without-pip $(1)
$(BIN)/pip --python $(1) install --quiet $(2)
$(BIN)/pip --python $(1) install --quiet --force-reinstall --no-deps dist/*.whl
endef

# Otava pins NumPy and brings database clients, and its analysis needs only what we have.
install-otava = $(BIN)/pip --python target/bench install --quiet --no-deps apache-otava==0.8.0

# The lowest versions that pyproject.toml allows, of the package and of the extras $(1).
lowest = $$($(BIN)/python tests/lowest.py $(1))

.PHONY: demo test test-rust test-python test-install test-lowest test-spark test-spark-lowest
.PHONY: soak lint lint-rust lint-python
.PHONY: bench accuracy docs figures build wheel python toolchain large-crates

demo: toolchain
	@echo "Building shiftpoint in $(VENV). The first time takes two to four minutes on two cores."
	@$(MAKE) --no-print-directory --jobs 2 large-crates build
	$(BIN)/shiftpoint demo

test: test-rust test-python

test-rust:
	cargo test --quiet --locked --package shiftpoint
	cargo test --quiet --locked --package shiftpoint --bench kernels

test-python: build $(VENV)/group-test
	$(BIN)/pytest --numprocesses auto --dist worksteal

test-install: wheel
	ls dist/*$(MANYLINUX)*.whl
	PYTHON=$(PYTHON) tests/install.sh dist/*.whl

# Old packages use what their own dependencies have since deprecated.
test-lowest: wheel
	$(call install-wheel,target/lowest,--no-compile $(call lowest,excel plot spark --without pyspark) \
	  hypothesis markdown-it-py msgpack prometheus-client pytest scipy xlsxwriter)
	target/lowest/bin/pytest -W ignore::DeprecationWarning tests/reading tests/tables tests/cli

# These two need a Java 17 runtime.
test-spark: wheel
	$(call install-wheel,target/spark,pytest "$$(echo dist/*.whl)[spark]")
	target/spark/bin/pytest --confcutdir tests/spark tests/spark

test-spark-lowest: wheel
	$(call install-wheel,target/spark-lowest,pytest $(call lowest,spark))
	target/spark-lowest/bin/pytest --confcutdir tests/spark tests/spark

soak: build
	$(BIN)/python -m tests.soak $(ONLY)

lint: lint-rust lint-python

lint-rust: $(VENV)/ready
	cargo fmt --check
	$(BIN)/python tools/notices.py --check
	cargo clippy --quiet --all-targets -- --deny warnings
	RUSTDOCFLAGS="--deny warnings" cargo doc --quiet --no-deps --package shiftpoint

lint-python: build $(VENV)/group-lint
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	$(BIN)/stubtest shiftpoint._native --mypy-config-file pyproject.toml

bench: wheel
	$(call install-wheel,target/bench,--group bench dist/*.whl)
	$(install-otava)
	target/bench/bin/python -m benches.speed $(ONLY)

accuracy: wheel
	$(call install-wheel,target/bench,--group bench dist/*.whl)
	$(install-otava)
	target/bench/bin/python -m benches.accuracy $(ONLY)

# Zig links against an old glibc, so that the wheel runs on more than this machine's Linux.
wheel: toolchain $(VENV)/group-wheel
	rm -rf dist
	$(BIN)/maturin build --quiet --release --out dist $(if $(MANYLINUX),--zig --compatibility $(MANYLINUX))

docs: $(VENV)/group-docs
	$(BIN)/zensical build --clean --strict

# The manual's figures are drawn by its own examples.
figures: build $(VENV)/group-test
	$(BIN)/python tests/examples.py --draw $$(grep -rl '^!\[' docs --include '*.md')

build: toolchain $(VENV)/group-build
	PIP_QUIET=1 $(BIN)/maturin develop --release --extras excel,plot

# These need no Python, so they keep the cores busy while pip works.
large-crates:
	cargo build --release $(addprefix --package ,arrow-array fearless_simd nalgebra ndarray serde_json)

toolchain: python
	@cargo --version >/dev/null 2>&1 || { echo \
	  "shiftpoint needs Rust 1.89 or later. Install it from https://rustup.rs"; exit 1; } >&2

python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { echo \
	  "shiftpoint needs Python 3.11 or later. Install it, then: make PYTHON=python3.11 $(MAKECMDGOALS)"; exit 1; } >&2
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || { echo \
	  "shiftpoint needs Python's venv module. Install it; on Debian and Ubuntu: apt install python3-venv"; exit 1; } >&2

$(VENV)/group-%: pyproject.toml | $(VENV)/ready
	$(BIN)/pip install --quiet --group $*
	touch $@

$(VENV)/ready: | python
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet "pip>=25.1"
	touch $@
