# Every target sets up what it needs in .venv and build/.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --no-compile
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
# Only the modules in use are compiled, and only once.
unexport PYTHONDONTWRITEBYTECODE
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q -n $(JOBS) --dist worksteal
ONLY_PYTHON := not (cuda or embed or package or octave or sionna)
NATIVE := $(shell find cpp cuda matlab tests examples benchmarks scripts -name '*.[ch]pp' -o -name '*.[ch]' \
	-o -name '*.cu' -o -name '*.cuh' 2>/dev/null)
BUILT_FROM := .venv/tools pyproject.toml CMakeLists.txt cmake/package.cmake cuda/backend.cmake \
	$(filter cpp/% cuda/%,$(NATIVE))
HAS_GPU = $(shell nvidia-smi -L 2>/dev/null | grep GPU)
LACKS_AVX512 = $(shell grep -sL avx512f /proc/cpuinfo)
# $(call install,the value of POWERNET_CUDA). Without a GPU, the tests read only the code for sm_80.
# Kernels that this processor cannot run are left to test-compile-windows.
install = $(PIP) --no-build-isolation -Cbuild-dir=build/python -Ccmake.define.POWERNET_EMULATOR=ON \
	-Ccmake.define.POWERNET_WERROR=$(if $(CI),ON,OFF) -Ccmake.define.POWERNET_CUDA=$(1) \
	$(if $(HAS_GPU),,-Ccmake.define.POWERNET_MACHINE_CODE=80) \
	-Ccmake.define.POWERNET_AVX512=$(if $(LACKS_AVX512),OFF,ON)

.PHONY: demo test test-python test-cpp test-compile-windows test-cuda test-embed test-package \
	test-windows test-octave test-sionna test-arm test-lowest test-mutants \
	test-nvcc count-cuda fuzz lint format docs figures bench weights wheel wheels

demo: $(if $(wildcard .venv/package),.venv/package,.venv/demo)
	$(BIN)/powernet demo

test: test-python test-cpp test-compile-windows test-cuda test-embed test-package

test-python: .venv/dev
	$(PYTEST) -m '$(ONLY_PYTHON)'

# $(call cpp_tests,folder,CMake options,test names)
define cpp_tests
	$(BIN)/cmake -S . -B build/$(1) -G Ninja -DCMAKE_MAKE_PROGRAM=$(CURDIR)/$(BIN)/ninja \
		-DPOWERNET_TESTS=ON -DPOWERNET_WERROR=ON -DPOWERNET_CUDA=OFF --log-level=WARNING $(2)
	$(BIN)/cmake --build build/$(1) -- --quiet
	$(BIN)/ctest --test-dir build/$(1) --output-on-failure --no-tests=error -j $(JOBS) $(3)
endef
# Kernels take long to compile like this, so each build has one set. Those with the widest vectors
# reach furthest in memory. Threads meet outside the kernels, so any set shows their races.
SANITIZED := -DCMAKE_BUILD_TYPE=Debug -DCMAKE_CXX_FLAGS_DEBUG='-O1 -g1' -DPOWERNET_BASELINE_ONLY=ON
ADDRESS := $(SANITIZED) -DPOWERNET_SANITIZE=address,undefined -DCMAKE_CXX_FLAGS=-march=native
THREAD := $(SANITIZED) -DPOWERNET_SANITIZE=thread

test-cpp: .venv/tools
	$(call cpp_tests,address,$(ADDRESS),-E cuda)
	$(call cpp_tests,thread,$(THREAD),-E cuda)

# Compiles for Windows, with Clang and for AVX-512, so that none of the three can rot.
test-compile-windows: .venv/zig
	$(BIN)/python scripts/cross_build.py check

test-windows: .venv/zig
	$(BIN)/python scripts/under_wine.py -n $(JOBS) --dist worksteal -m '$(ONLY_PYTHON)'

# On the emulator always, and on a real GPU where there is one.
test-cuda: .venv/dev
	$(BIN)/cmake --build build/python --target _emulated
	$(PYTEST) -m cuda
	$(call cpp_tests,address,$(ADDRESS),-R cuda)
	$(call cpp_tests,thread,$(THREAD),-R cuda)

# Prints L, K, warp instructions a network and iteration, and registers, from the sm_80 kernels.
count-cuda:
	@$(MAKE) --no-print-directory .venv/dev >&2
	@$(BIN)/cmake --build build/python --target _emulated >&2
	@$(BIN)/python tests/count_cuda.py $(COUNT)

# Plants faults in a copy of the CUDA back end, one at a time, and fails if one passes the tests.
test-mutants: .venv/dev
	PATH=$(CURDIR)/$(BIN):$$PATH python tests/mutants.py

# Builds the library for all GPUs, with any toolkit, and fails on a spill: make test-nvcc NVCC=/path/to/nvcc
test-nvcc: .venv/tools
	$(BIN)/cmake --fresh -S . -B build/nvcc -G Ninja -DCMAKE_MAKE_PROGRAM=$(CURDIR)/$(BIN)/ninja \
		-DPOWERNET_CUDA=ON -DCMAKE_CUDA_COMPILER=$(or $(NVCC),$(error set NVCC)) -DPOWERNET_WERROR=ON
	$(BIN)/cmake --build build/nvcc --target powernet

test-embed: .venv/dev
	$(PYTEST) -m embed tests/embed/test_programs.py tests/released

# Needs Debian's octave and octave-dev.
test-octave: .venv/dev
	$(BIN)/pytest -q -m octave

test-sionna: .venv/dev
	$(PIP) sionna-no-rt
	$(BIN)/pytest -q -m sionna

test-package: .venv/dev
	$(PYTEST) -m package tests/package

# Needs Debian's g++-aarch64-linux-gnu and qemu-user.
test-arm: export QEMU_LD_PREFIX = /usr/aarch64-linux-gnu
test-arm: .venv/tools
	$(call cpp_tests,arm,-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
		-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
		-DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64,-E cuda)

# The lowest versions that pyproject.toml allows, on the CPU, in an environment of their own.
# The three tests that it leaves out need NumPy 2's types or its assertions.
LOWEST := build/lowest
test-lowest: export PIP_CONSTRAINT = $(CURDIR)/$(LOWEST)/lowest.txt
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) scripts/lowest_versions.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install --quiet 'pip>=23.1' scikit-build-core pybind11 cmake ninja torch==2.13.0
	PATH=$(CURDIR)/$(LOWEST)/bin:$$PATH pip install --quiet --no-build-isolation \
		-Ccmake.define.POWERNET_CUDA=OFF '.[test,torch,onnx,cluster]'
	OMP_NUM_THREADS=1 $(LOWEST)/bin/pytest -q -n $(JOBS) \
		-k 'not (strict_mypy or seeded_samples_stay or a_data_set_resumes)' \
		-m '$(ONLY_PYTHON)'

# It needs the glibc of the machine that builds it, or a later one.
wheel: .venv/tools
	$(PIP) build auditwheel patchelf
	rm -rf build/wheel
	PATH=$(CURDIR)/$(BIN):$$PATH python -m build --no-isolation --outdir build/wheel
	PATH=$(CURDIR)/$(BIN):$$PATH auditwheel repair --wheel-dir dist build/wheel/*.whl
	$(BIN)/auditwheel show $$(ls -t dist/*.whl | head -1)

wheels: wheel .venv/zig
	$(BIN)/python scripts/cross_build.py windows
	$(BIN)/python scripts/cross_build.py macos

fuzz: .venv/dev
	$(PIP) atheris
	$(BIN)/python tests/fuzz_text.py -max_total_time=600 -max_len=600 -artifact_prefix=build/

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(BIN)/clang-format --dry-run --Werror $(NATIVE)
	$(BIN)/python scripts/check_includes.py
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports --no-cache

format: .venv/dev
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	@$(BIN)/clang-format -i $(NATIVE)

docs: .venv/dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env -c docs/site -d build/doctrees . build/site

figures: .venv/dev
	PYTHONPATH=tests $(BIN)/python scripts/draw_figures.py

# Keep the machine idle. The tables and the chart go to build/bench.
bench: .venv/dev
	$(PIP) numba
	$(BIN)/pytest benchmarks -q -rfE --benchmark-quiet --benchmark-autosave

# About 40 minutes on one core.
weights: .venv/dev
	mkdir -p build/weights
	cd build/weights && PATH=$(CURDIR)/$(BIN):$$PATH $(CURDIR)/scripts/train_shipped.sh
	cp $$(ls build/weights/*.safetensors | grep -v small) python/powernet_ext/nn/weights/

.venv/tools:
	$(PYTHON) -m venv .venv
	$(PIP) 'pip>=23.1' scikit-build-core pybind11 cmake ninja
	touch $@

.venv/zig: .venv/tools
	$(PIP) ziglang==0.17.1
	touch $@

# CUDA takes most of the time to compile, so the demo leaves it out where nothing could run it.
.venv/demo: $(BUILT_FROM)
	$(call install,$(if $(or $(CUDAARCHS),$(HAS_GPU)),AUTO,OFF)) --editable .
	touch $@

.venv/package: $(BUILT_FROM)
	$(call install,AUTO) --editable .
	touch $@

# The exact torch comes first, so that the package's range is already met.
.venv/dev: .venv/package
	$(PIP) torch==2.13.0
	$(call install,AUTO) --editable '.[dev,torch,onnx,cluster]'
	touch $@
