PYTHON ?= python3
MAKEFLAGS += --no-print-directory
BIN := .venv/bin
READY := .venv/ready
# Every core has a test to run, so BLAS's own threads would only spin.
ONE_THREAD := OPENBLAS_NUM_THREADS=1

.PHONY: cross cuda-check demo forks frozen fuzz fuzz-lib lib lib-check lint lowest quick sanitize test

demo: $(READY)
	$(BIN)/python examples/demo.py build/demo

test: $(READY)
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto --dist worksteal

# libfrac, frac.h and dfrac, in build/lib. It needs CMake. docs/library.md says how to install them.
JOBS := $(shell getconf _NPROCESSORS_ONLN)
lib:
	cmake -S kernels -B build/lib
	cmake --build build/lib --parallel $(JOBS)

# The same, installed and used from C. It needs Linux and pkg-config.
lib-check: lib $(READY)
	$(ONE_THREAD) $(BIN)/python -m pytest tests/library/check.py

# All but what tests/slow.txt lists.
QUICK := -m pytest -n auto --dist worksteal -p quick
quick: $(READY)
	$(ONE_THREAD) $(BIN)/python $(QUICK)

# The quick tests, with the lowest versions that pyproject.toml allows. This tree has the extension
# and the entry points already, so it goes on the path and is not built again.
QUICK_TOOLS := astropy hypothesis imageio pytest pytest-xdist rasterio
lowest: $(READY) build/lowest/ready
	$(ONE_THREAD) PYTHONPATH='$(CURDIR)' build/lowest/bin/python $(QUICK)

build/lowest/ready: Makefile pyproject.toml tests/floors.py
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python tests/floors.py > $(@D)/floors.txt
	$(@D)/bin/python -m pip install --quiet --only-binary :all: -r $(@D)/floors.txt $(QUICK_TOOLS)
	touch $@

# 1,000 forks beside threads that encode and decode. `make test` tries a few.
forks: $(READY)
	FORKS=1000 $(ONE_THREAD) $(BIN)/python -m pytest tests/pipelines/test_forking.py

# An application frozen by PyInstaller, from a wheel as a user would install it. A source
# distribution comes first, because setuptools would put stale files from build/lib in the wheel.
frozen: $(READY)
	$(PYTHON) -m venv --clear build/frozen
	$(BIN)/python setup.py --quiet sdist --dist-dir build/frozen
	build/frozen/bin/python -m pip install --quiet pyinstaller \
		"$$(echo build/frozen/*.tar.gz)[formats,ifs,zarr]"
	build/frozen/bin/python tests/frozen/check.py

# Other GPUs and CUDA 12's packages, then the emulated kernels under the sanitizers (Linux and GCC).
COMPILED = REQUIRE_NVRTC=1 $(BIN)/python -m pytest tests/cuda/test_nvrtc.py
SANITIZED = $(BIN)/python -m pytest -s -m 'not gpu' -k 'not whole_files and not wrongly and not again' \
	$(addprefix tests/cuda/test_,kernels.py offload.py tensor_cores.py shared_launches.py)
cuda-check: $(READY)
	CUDA_ARCHITECTURES='75 80 90 120' $(COMPILED)
	$(PYTHON) -m venv build/cuda12
	build/cuda12/bin/python -m pip install --quiet \
		'cupy-cuda12x>=14' nvidia-cuda-nvrtc-cu12 nvidia-cuda-runtime-cu12
	CUDA_PYTHON=build/cuda12/bin/python CUDA_ARCHITECTURES='61 75 80 90 120' $(COMPILED)
	CUDA_SANITIZER=address,undefined ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" $(SANITIZED)
	CUDA_SANITIZER=thread TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1 \
		LD_PRELOAD=$$(g++ -print-file-name=libtsan.so) $(SANITIZED)

# The kernels' tests, with the C under AddressSanitizer and UndefinedBehaviorSanitizer (Linux, GCC).
SANITIZERS := -O1 -g1 -DCOMPACT -fsanitize=address,undefined -fno-sanitize-recover=all
# NumPy allocates so often that recording where would take much of the time.
QUICK_MALLOC := malloc_context_size=0:quarantine_size_mb=32
UNDER_ASAN = cd build/sanitize && test -f fraccodec/_kernels*.so && env $(ONE_THREAD) PYTHONPATH=$$PWD \
	ASAN_OPTIONS=detect_leaks=0:$(QUICK_MALLOC) LD_PRELOAD=$$(gcc -print-file-name=libasan.so)
KERNEL_TESTS = ../../$(BIN)/python -m pytest -n auto --capture=sys ../../tests/kernels
# These hand the C small `bytes`, which only malloc guards. It makes the references three times slower.
STREAMS := test_entropy or test_exact or test_inflate
sanitize: $(READY)
	CC=gcc CFLAGS='$(SANITIZERS)' $(BIN)/python setup.py --quiet build --build-lib build/sanitize
	$(UNDER_ASAN) $(KERNEL_TESTS) -k 'not numpy and not ($(STREAMS))'
	$(UNDER_ASAN) PYTHONMALLOC=malloc $(KERNEL_TESTS) -k 'not numpy and ($(STREAMS))'

# Coverage-guided fuzzing of the decoder, with the C under
# AddressSanitizer and UndefinedBehaviorSanitizer. Needs Linux and Clang.
# Then of the readers of .ifs, JSON and values.
FUZZ_SECONDS ?= 1800
FUZZ_TEXT_SECONDS ?= 120
FUZZ_FLAGS := -g -DCOMPACT -fno-wrapv -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all
FUZZING = cd build/fuzz && PYTHONPATH=. ASAN_OPTIONS=detect_leaks=0 OPENBLAS_NUM_THREADS=1 \
	LD_PRELOAD=$$(../../$(BIN)/python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so \
	../../$(BIN)/python
fuzz: $(READY)
	$(BIN)/python -m pip install --quiet atheris
	CC=clang CFLAGS='$(FUZZ_FLAGS)' \
		$(BIN)/python setup.py --quiet build --build-lib build/fuzz
	$(FUZZING) ../../tests/fuzz_decoder.py corpus -max_total_time=$(FUZZ_SECONDS) \
		-max_len=2048 -timeout=30 -rss_limit_mb=2048 -print_final_stats=1
	cd build/fuzz && ../../$(BIN)/python ../../tests/ifs/fuzz_text.py text-corpus \
		-max_total_time=$(FUZZ_TEXT_SECONDS) -max_len=2048 -timeout=30 -print_final_stats=1

# The same for libfrac alone, with libFuzzer.
fuzz-lib: $(READY)
	CC=clang cmake -S kernels -B build/fuzz-lib -DFRAC_FUZZ=ON -DCMAKE_C_FLAGS='-O1 $(FUZZ_FLAGS)'
	cmake --build build/fuzz-lib --target fuzz --parallel $(JOBS)
	PYTHONPATH=tests $(BIN)/python tests/library/seeds.py build/fuzz-lib/corpus
	cd build/fuzz-lib && ./fuzz corpus -max_total_time=$(FUZZ_SECONDS) -max_len=2048 -timeout=30 \
		-rss_limit_mb=2048 -print_final_stats=1

# Other platforms and instruction sets, from x86-64 Debian. CONTRIBUTING.md lists the PARTS.
cross: $(READY)
	$(BIN)/python -m pip install --quiet 'ziglang>=0.16,<0.18'
	$(BIN)/python kernels/cross.py $(PARTS)

C_SOURCES = $(shell find kernels tests bench examples -name '*.[ch]' -o -name '*.cu' -o -name '*.cuh' -o -name '*.cpp')
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(C_SOURCES)
	$(BIN)/python kernels/lint.py

$(READY): pyproject.toml setup.py kernels/toolchain.py kernels/trained.py \
		$(wildcard kernels/c/*.h kernels/c/*/* fraccodec/format/tables/*.npz)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
