PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find native -name '*.cpp' -o -name '*.hpp')

.PHONY: demo test lint sanitize soak bench dist installs

demo: $(VENV)/.installed
	$(BIN)/roadtide demo $(ARGS)

# More workers than a small machine has cores, since many tests wait on processes and brokers.
WORKERS ?= 3
test: $(VENV)/.with-test
	$(BIN)/pytest --numprocesses $(WORKERS) --dist loadfile $(ARGS)

lint: $(VENV)/.with-lint $(VENV)/.with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(NATIVE)

# The property tests on a sanitized build; SANITIZERS=thread checks the threads. Python runs with
# -S, or the editable install would load the ordinary build.
SANITIZERS ?= address,undefined
SANITIZED = $(abspath build/sanitized-$(firstword $(subst $(COMMA), ,$(SANITIZERS))))
RUNTIME = $(if $(findstring thread,$(SANITIZERS)),libtsan.so,libasan.so)
COMMA := ,
sanitize: $(VENV)/.with-test
	PATH="$(abspath $(BIN)):$$PATH" cmake -S . -B $(SANITIZED) -G Ninja --log-level=WARNING \
	  -DROADTIDE_SANITIZE=$(SANITIZERS) -DPython_EXECUTABLE=$(abspath $(BIN))/python \
	  -Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)"
	$(BIN)/cmake --build $(SANITIZED) --parallel $$(nproc) -- --quiet
	rm -rf $(SANITIZED)/roadtide && cp -r pipeline/roadtide $(SANITIZED)
	cp $(SANITIZED)/*.so $(SANITIZED)/roadtide
	PYTHONPATH="$(SANITIZED):$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')" \
	  LD_PRELOAD="$$($(CXX) -print-file-name=$(RUNTIME)) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0:malloc_context_size=2 \
	  TSAN_OPTIONS=halt_on_error=1:suppressions=$(abspath tests/tsan.supp) \
	  ROADTIDE_DATA= ROADTIDE_THREADS=3 ROADTIDE_TEST_BUILD=$(SANITIZED) \
	  $(BIN)/python -S -m pytest -q --capture=sys -m sanitized \
	  --dist worksteal --tx "2*popen//python=$(abspath $(BIN))/python -S" $(ARGS)

soak: $(VENV)/.with-test
	ROADTIDE_TEST_KILLS=200 $(BIN)/pytest tests/services/test_ingest_recovery.py -k across_kills $(ARGS)

bench: $(VENV)/.with-bench $(VENV)/.with-test
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

dist: $(VENV)/.installed
	rm -rf dist
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m build --no-isolation --sdist --wheel >/dev/null
	@ls dist/*

# Each way to install, into a new environment outside the checkout. All but the first compile.
WAYS ?= wheel sdist git
installs: dist
	PYTHON=$(PYTHON) tests/installs.sh $(WAYS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet build scikit-build-core pybind11 cmake ninja

# An editable install that keeps its build folder, so that only changed C++ is compiled again.
INSTALL = PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install --quiet --no-compile \
  --no-build-isolation --editable

$(VENV)/.installed: pyproject.toml CMakeLists.txt $(NATIVE) | $(BIN)/pip
	@echo "Installing Roadtide in $(VENV). The first time, this takes a few minutes."
	@$(INSTALL) .
	@touch $@

$(VENV)/.with-%: $(VENV)/.installed
	@$(INSTALL) '.[$*]'
	@touch $@
