PYTHON ?= python3
BIN := .venv/bin
RUN ?= checkpoints/quick
EXTRAS ?= dev
HAS_WHEELS = import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
INSTALLED := .venv/.installed-$(EXTRAS)
# The words of ARGS that are not key=value.
PLAYERS = $(strip $(foreach word,$(ARGS),$(if $(findstring =,$(firstword $(subst /, ,$(subst @, ,$(word))))),,$(word))))

.PHONY: install train play match tournament bench tensorboard test lint

install: $(INSTALLED)
	@$(BIN)/alphazero compile

$(INSTALLED): pyproject.toml constraints.txt
	@$(BIN)/python -c 'import pip; $(HAS_WHEELS)' 2>/dev/null || { \
	    $(PYTHON) -c '$(HAS_WHEELS)' || { \
	        echo "error: $(PYTHON) is not Python 3.11 to 3.14: name one, as in make PYTHON=python3.13" >&2; exit 2; }; \
	    $(PYTHON) -m venv --clear .venv; }
	$(BIN)/python -m pip install --constraint constraints.txt --editable '.[$(EXTRAS)]'
	touch $@

train: $(INSTALLED)
	@$(BIN)/alphazero train $(ARGS)

# Unless A and B are given, a run's best network against its untrained one.
A ?= $(RUN)/best.pt@200
B ?= $(RUN)/generations/0000.pt@200
match: install
	@$(BIN)/alphazero match $(if $(PLAYERS),,"$(A)" "$(B)") $(ARGS)

tournament: install
	@$(BIN)/alphazero tournament $(if $(PLAYERS),,"$(RUN)") $(ARGS)

play: install
	@$(BIN)/alphazero play $(ARGS)

bench: install
	@$(BIN)/alphazero bench $(ARGS)

tensorboard: $(INSTALLED)
	$(BIN)/tensorboard --logdir checkpoints $(ARGS)

test: install
	@$(BIN)/python -m compileall -q alphazero
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
