PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: cuda-check demo test lint

demo: $(READY)
	$(BIN)/python examples/demo.py build/demo

test: $(READY)
	$(BIN)/python -m pytest -n auto

# Newer GPUs' compilers, then the emulated kernels under the sanitizers (Linux and GCC).
SANITIZED = $(BIN)/python -m pytest -s tests/cuda/test_kernels.py -m 'not gpu' -k 'not whole_files'
cuda-check: $(READY)
	REQUIRE_NVRTC=1 CUDA_ARCHITECTURES='75 80 90 120' $(BIN)/python -m pytest tests/cuda/test_nvrtc.py
	CUDA_SANITIZER=address,undefined ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" $(SANITIZED)
	CUDA_SANITIZER=thread TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1 \
		LD_PRELOAD=$$(g++ -print-file-name=libtsan.so) $(SANITIZED)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(READY): pyproject.toml setup.py $(wildcard kernels/c/*)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
