# Every target installs what it needs into $(VENV) first.
PYTHON ?= python3
VENV ?= .venv
OUT ?= results
TRIALS ?=
FLAGS ?=

BIN := $(VENV)/bin
RUN := --out "$(OUT)" $(if $(TRIALS),--trials $(TRIALS)) $(FLAGS)

.PHONY: hidden-nodes figures example test lint bench install
.DEFAULT_GOAL := hidden-nodes

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(VENV)/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

install: $(VENV)/installed

hidden-nodes: $(VENV)/installed
	$(BIN)/jhgsr synth --exp hidden-nodes $(RUN)

# A step that fails, for want of data say, fails the target but not the later steps.
figures: $(VENV)/installed
	@status=0; \
	for step in "synth --exp all" students votes; do \
		$(BIN)/jhgsr $$step $(RUN); code=$$?; \
		[ $$code -lt 128 ] || exit $$code; \
		[ $$code -eq 0 ] || status=$$code; \
	done; \
	$(BIN)/jhgsr report "$(OUT)" || status=$$?; \
	exit $$status

example: $(VENV)/installed
	$(BIN)/jhgsr data example "$(OUT)/example"
	$(BIN)/jhgsr fit "$(OUT)"/example/*.csv --out "$(OUT)/example/graphs"

test: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

# mypy and import-linter are shown the package as it is installed, with experiments/ and data/ inside it.
lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R jhgsr_cli benchmarks build/typed/ && cp -R experiments data build/typed/jhgsr_cli/
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml jhgsr_cli benchmarks
	cd build/typed && $(abspath $(BIN))/lint-imports --config ../../pyproject.toml --no-cache

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks --out "$(OUT)" $(FLAGS)
