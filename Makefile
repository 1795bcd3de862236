# Needs only Python 3.11 or later. Everything is installed in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint bench install clean

demo: install
	cd sconstructs/quickstart && "$(BIN)/python" -m SCons -Q report
	@echo "The report is $(CURDIR)/sconstructs/quickstart/report.html"

test: $(VENV)/has-test install
	"$(BIN)/python" -m pytest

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
