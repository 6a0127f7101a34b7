# Every target installs what it needs into $(VENV) first.
PYTHON ?= python3
VENV ?= .venv
OUT ?= results
TRIALS ?=
FLAGS ?=
TEX =

BIN := $(VENV)/bin
STUDY := $(if $(TRIALS),--trials $(TRIALS)) $(FLAGS)
RUN := --out "$(OUT)" $(STUDY)
# worksteal keeps neighbouring tests on one worker, where they share their fixtures.
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: hidden-nodes figures robustness settle paper example test quick-test lint scorecard bench
.PHONY: parts leaderboard section tutorials install install-dev
.DEFAULT_GOAL := hidden-nodes

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $(VENV)/installed $@

install: $(VENV)/installed

install-dev: $(VENV)/installed-dev

hidden-nodes: $(VENV)/installed
	$(BIN)/jhgsr synth --exp hidden-nodes $(RUN)

# Runs the paper's experiments once for each set of flags in $(1), and then writes the report.
# An experiment that fails, for want of data say, fails the target but not the later steps.
define experiments
	@status=0; \
	for flags in $(1); do \
		$(BIN)/jhgsr figures $$flags $(RUN); code=$$?; \
		[ $$code -lt 128 ] || exit $$code; \
		[ $$code -eq 0 ] || status=$$code; \
	done; \
	$(if $(findstring --shard,$(FLAGS)),,$(BIN)/jhgsr report "$(OUT)" || status=$$?;) \
	exit $$status
endef

figures: $(VENV)/installed
	$(call experiments,"")

robustness: $(VENV)/installed
	$(call experiments,"" "--variant all")

settle: $(VENV)/installed
	$(call experiments,"--until-settled" "--until-settled --variant all")

paper: $(VENV)/installed
	$(if $(TEX),,$(error name your copy of the paper's source: make paper TEX=main.tex))
	$(BIN)/jhgsr paper "$(TEX)" "$(OUT)"

example: $(VENV)/installed
	$(BIN)/jhgsr data example "$(OUT)/example"
	$(BIN)/jhgsr fit "$(OUT)/example" --out "$(OUT)/example/graphs"

test: $(VENV)/installed-dev
	$(PYTEST)

quick-test: $(VENV)/installed-dev
	$(PYTEST) -m "not slow"

# The tests shorten the tutorials' experiments. This runs them as written.
tutorials: $(VENV)/installed-dev
	JHGSR_FULL_TUTORIALS=1 $(BIN)/pytest tests/docs/test_tutorials.py

# mypy and import-linter are shown the package as it is installed, with experiments/ and data/ inside it.
lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R jhgsr_cli measurements build/typed/
	cp -R data build/typed/jhgsr_cli/ && cp -R experiments build/typed/jhgsr_cli/bench/
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml jhgsr_cli measurements
	cd build/typed && $(abspath $(BIN))/lint-imports ../../pyproject.toml --no-cache

leaderboard: $(VENV)/installed
	$(BIN)/jhgsr study studies/leaderboard.toml --out "$(OUT)/leaderboard" $(STUDY)

# The experiments section of a paper. One study measures times, so it runs on a single worker.
section: $(VENV)/installed
	$(BIN)/jhgsr data public sachs --out studies/data
	@for name in samples graphs hidden uneven weights convergence sachs; do \
		$(BIN)/jhgsr study studies/section/$$name.toml --out "$(OUT)/$$name" $(STUDY) || exit; \
	done
	$(BIN)/jhgsr study studies/section/time.toml --out "$(OUT)/time" $(STUDY) --jobs 1
	cd "$(OUT)" && for pass in 1 2; do \
		pdflatex -interaction=batchmode -halt-on-error "$(CURDIR)/studies/section/section.tex" || exit; \
	done

scorecard: $(VENV)/installed-dev
	$(BIN)/python -m measurements.scorecard $(FLAGS)

parts: $(VENV)/installed-dev
	$(BIN)/python -m measurements.scorecard.parts $(FLAGS)

bench: $(VENV)/installed-dev
	$(BIN)/python -m measurements --out "$(OUT)" $(FLAGS)
