PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find native -name '*.cpp' -o -name '*.hpp')

.PHONY: demo test lint bench

demo: $(VENV)/.installed
	$(BIN)/roadtide demo $(ARGS)

test: $(VENV)/.with-test
	$(BIN)/pytest $(ARGS)

lint: $(VENV)/.with-lint $(VENV)/.with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(NATIVE)

bench: $(VENV)/.with-bench $(VENV)/.with-test
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet scikit-build-core pybind11 cmake ninja

# An editable install that keeps its build folder, so that only changed C++ is compiled again.
INSTALL = PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install --quiet --no-build-isolation --editable

$(VENV)/.installed: pyproject.toml CMakeLists.txt $(NATIVE) | $(BIN)/pip
	@echo "Installing Roadtide in $(VENV). The first time, this takes a few minutes."
	@$(INSTALL) .
	@touch $@

$(VENV)/.with-%: $(VENV)/.installed
	@$(INSTALL) '.[$*]'
	@touch $@
