# `make demo`, `make smoke` and `make test` need only Python 3.11 or later. They install into .venv.
PYTHON ?= $(shell python3.11 -c "print('python3.11')" 2>/dev/null || echo python3)
BIN := .venv/bin
# Unlike Snakemake's `--cores all`, this respects a container's CPU quota.
CORES = $$($(BIN)/python -c "import loky; print(loky.cpu_count())")
PYTEST = $(BIN)/pytest --numprocesses $(CORES) --maxprocesses 8 --dist loadfile --no-loadscope-reorder

.PHONY: demo smoke leaderboard test test-all lint yardstick example install

demo: install
	$(BIN)/snakemake --cores $(CORES) --quiet all --configfile workflow/configs/demo.yaml
	@echo "Open results/report.html in a browser."

smoke: install
	.ci/smoke results/smoke --configfile workflow/configs/smoke.yaml

# The run behind reference/leaderboard.json: every algorithm on eleven real timetables.
leaderboard: install example
	$(BIN)/snakemake --cores $(CORES) --config problems=all results=results/leaderboard \
		--configfile $(patsubst %,workflow/configs/%.yaml,real real_folders real_new_york example)

# Compiling comes first, or each of pytest's workers would compile the same kernels.
test: install
	$(BIN)/esdg compile
	$(PYTEST) -m "not slow" $(TESTS)

test-all: test
	$(PYTEST) -m slow $(TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint

yardstick: build/yardstick

build/yardstick: examples/yardstick.cpp
	mkdir -p build
	$(CXX) -O3 -march=native -std=c++17 -o $@ $<

example: build/libscan.so

build/libscan.so: examples/scan.cpp include/esdg.h
	mkdir -p build
	$(CXX) -O3 -march=native -std=c++17 -shared -fPIC -I include -o $@ $<

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
