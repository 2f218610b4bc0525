# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
CORE := $(wildcard csrc/*.[ch] csrc/*/*.[ch] csrc/*/*/*.[ch] pyblsm/_core/*.pyx pyblsm/_core/*.pxd) setup.py
PIP := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all lint docs cross clean

demo: .venv/built
	$(BIN)/python examples/demo.py $(if $(FILE),"$(FILE)")

test: .venv/built .venv/has-test
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

lint: .venv/built .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python tests/c/check_includes.py csrc
	printf '%s\n' $(filter %.c,$(CORE)) | xargs -n 1 -P 4 \
	    $(CC) -std=c11 -O2 -Wall -Wextra -Werror -I csrc -o /dev/null \
	        -isystem "$$($(BIN)/python -c 'import numpy; print(numpy.get_include())')" -c

docs: .venv/built .venv/has-docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs
	@echo "The manual starts at build/docs/index.html."

cross: .venv/built
	$(MAKE) --no-print-directory --file tests/c/cross.mk packages
	$(MAKE) --no-print-directory --file tests/c/cross.mk --jobs "$$(nproc)"

clean:
	rm -rf .venv build dist pyblsm.egg-info pyblsm/_core/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: $(CORE) pyproject.toml | $(BIN)/python
	@echo "Installing the dependencies and compiling the core. This takes a minute or two."
	$(PIP) --editable .
	@touch $@

# Installs an extra's packages alone, so that the core is not compiled again.
.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("$<", "rb"))["project"]; \
	    print(*project["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(PIP) --requirement $@.txt
	@touch $@
