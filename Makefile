# Needs only Python 3.11 or later. Everything is installed in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# One test runs on each core, so OpenBLAS's own threads would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 "$(BIN)/python" -m pytest -n auto --maxprocesses 8 --dist worksteal

.PHONY: demo test test-long reference lint bench install clean

# make demo images a synthetic line, and make demo DATA=line.sgy your own. WITH= passes parameters, such as scalco=1.
demo: export LINE := $(or $(value DATA),sconstructs/autoimage/line.sgy)
demo: install
	$(if $(value DATA),,"$(BIN)/python" -m SCons -Q -C sconstructs/autoimage line.sgy)
	@mkdir -p demo
	"$(BIN)/sfcore" autoimage "$$LINE" $(WITH) velocity=demo/vel.rsf report=demo/report.html \
		sconstruct=demo/SConstruct > demo/image.part || { rm demo/image.part; exit 1; }
	@mv demo/image.part demo/image.rsf
	@echo "The image is demo/image.rsf, and the report is $(CURDIR)/demo/report.html"

test: $(VENV)/has-test install
	$(PYTEST) -m "not long"

test-long: $(VENV)/has-test install
	$(PYTEST) -m long

reference: install
	"$(BIN)/sfcore" reference > docs/reference.md

lint: $(VENV)/has-lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

bench: $(VENV)/has-bench install
	"$(BIN)/python" benchmarks/run.py $(ROWS)

# Tools start faster from bytecode, which some environments tell Python not to write by itself.
install: $(VENV)/has-sfcore
	@"$(BIN)/python" -m compileall -q sfcore sfcore_main.py plugins

$(VENV)/has-sfcore: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sfcore needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv "$(VENV)"
	"$(BIN)/python" -m pip install --quiet --editable .
	@touch "$@"

$(VENV)/has-%: $(VENV)/has-sfcore
	"$(BIN)/python" -m pip install --quiet --editable ".[$*]"
	@touch "$@"

clean:
	rm -rf "$(VENV)" .mypy_cache .pytest_cache .ruff_cache .import_linter_cache
