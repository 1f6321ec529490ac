# `make` builds. The README and docs/architecture.md describe the other targets.

PREFIX ?= $(HOME)/.local
FEATURES ?=
CORPUS ?=
WORKS ?=

TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
BIN := $(TARGET)/release
MPI_BIN ?= $(TARGET)/mpi/bin
VENV := $(TARGET)/venv/bin
OLDEST_RUST := $(shell sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
SMALL_SOLVE := examples/steel-ring.toml --accuracy 0.1 --probe 0.8,0.1,1
export PATH := $(BIN):$(PATH)
export PYTHONDONTWRITEBYTECODE := 1

.PHONY: build demo test lint test-oldest-rust test-interop test-processors test-cluster test-gpu test-gpu-emulated gpu-kernels mpi conformance check-estimates validate paper gallery bench bench-gpu install

build:
	cargo build --release --locked

demo: build
	mkdir -p out
	cotree examples/pot-core.toml --html out/pot-core.html --vtk out/pot-core.vtu
	@echo "Open out/pot-core.html in a browser, or out/pot-core.vtu in ParaView."

test:
	cargo test --release --locked --workspace

$(TARGET)/venv/%.installed: %/requirements.txt
	test -x $(VENV)/python || python3 -m venv $(TARGET)/venv
	$(VENV)/python -m pip install --quiet --disable-pip-version-check -r $<
	mkdir -p $(@D)
	touch $@

lint: $(TARGET)/venv/tests.installed
	cargo fmt --all --check
	cargo clippy --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS="-D rustdoc::broken_intra_doc_links -A rustdoc::private_intra_doc_links" cargo doc --workspace --no-deps --lib --document-private-items
	python3 scripts/rust_version.py
	$(VENV)/ruff check --no-cache
	$(VENV)/ruff format --no-cache --check
	$(VENV)/mypy --cache-dir $(TARGET)/mypy

# Some dependencies state no version, and only a compiler can tell what they need. Without rustup, put it first on the PATH.
test-oldest-rust: export RUSTUP_TOOLCHAIN := $(OLDEST_RUST)
test-oldest-rust:
	rustc --version | grep -F "rustc $(OLDEST_RUST)."
	cargo check --locked --features "$(FEATURES)" --target-dir $(TARGET)/oldest

test-interop: build $(TARGET)/venv/tests.installed
	$(VENV)/pytest -q -p no:cacheprovider tests/test_interop.py tests/test_page.py tests/test_gmsh.py tests/test_solids.py tests/test_spice.py

# Processors without AVX, with AVX alone, with FMA but no AVX2, and with AVX2 but no AVX-512 must give this machine's answer.
test-processors: build
	for cpu in Nehalem SandyBridge Opteron_G5 Haswell; do \
	  test "$$(qemu-x86_64 -cpu $$cpu $(BIN)/cotree $(SMALL_SOLVE) 2>/dev/null)" = "$$(cotree $(SMALL_SOLVE))" || exit 1; \
	done

test-gpu: build
	python3 scripts/gpu_check.py

$(TARGET)/emulator/libcuda.so: crates/gpu/emulator/driver.cpp $(wildcard crates/gpu/kernels/*.cu)
	mkdir -p $(@D)
	$(CXX) -std=c++17 -O2 -U_FORTIFY_SOURCE -shared -fPIC -Wl,-Bsymbolic -o $@ $<

test-gpu-emulated: build $(TARGET)/emulator/libcuda.so
	LD_LIBRARY_PATH="$(TARGET)/emulator" python3 scripts/gpu_check.py --small

gpu-kernels: $(TARGET)/venv/crates/gpu/kernels.installed
	$(VENV)/python scripts/gpu_kernels.py

# Only this file's own rule builds it, so an installation can stand in through MPI_BIN.
mpi:
	test "$(MPI_BIN)" != "$(TARGET)/mpi/bin" || cargo install --locked --path . --features mpi --root $(TARGET)/mpi --target-dir $(TARGET)/mpi

test-cluster: build mpi $(TARGET)/venv/tests.installed
	PLAIN_BIN="$(BIN)" PATH="$(MPI_BIN):$$PATH" $(VENV)/pytest -q -p no:cacheprovider tests/test_cluster.py

conformance: build
	python3 scripts/conformance.py $(or $(CORPUS),$(error name the folder of the corpus: make conformance CORPUS=DIR))

check-estimates: build
	python3 scripts/check_estimates.py 288 72
	python3 scripts/check_estimates.py 18 18 --solids

validate paper: build
	python3 scripts/$@.py

gallery: build $(TARGET)/venv/tests.installed
	$(VENV)/python scripts/gallery.py

bench: build
	scripts/debian-packages time gmsh python3-venv python3-scipy python3-petsc4py-real libopenmpi-dev openmpi-bin libclang-dev
	$(MAKE) $(TARGET)/venv/bench.installed $(if $(filter ranks families coarse weak,$(or $(WORKS),ranks)),mpi)
	PYTHONPATH=scripts MPI_BIN="$(MPI_BIN)" $(VENV)/python bench/run.py $(WORKS)

bench-gpu: build
	PYTHONPATH=scripts python3 bench/gpu.py

install:
	cargo install --locked --path . --root "$(PREFIX)" --features "$(FEATURES)"
	"$(PREFIX)/bin/ieti-inspect" manuals --to "$(PREFIX)/share"
