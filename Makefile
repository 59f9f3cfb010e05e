PYTHON ?= python3
PROFILE ?= default
CLIPS ?=

BIN := $(CURDIR)/.venv/bin
INSTALLED := .venv/.installed
FIGURES := $(CURDIR)/figures$(if $(filter default,$(PROFILE)),,/$(PROFILE))
NOTEBOOKS := $(sort $(wildcard notebooks/*.ipynb))

# The notebooks' kernel is named python3; it must resolve to this environment.
export PATH := $(BIN):$(PATH)
export JUPYTER_PREFER_ENV_PATH := 1

.PHONY: install figures test lab bench notebooks weights lock

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fetlab needs Python 3.11 or later; name one with make PYTHON=...")'
	test -x "$(BIN)/pip" || $(PYTHON) -m venv .venv
	"$(BIN)/pip" install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[lab,dev,cluster]'
	touch $@

figures: $(INSTALLED)
	@"$(BIN)/python" -c 'import sys; from fetlab.lab.profiles import PROFILES; sys.exit("$(PROFILE)" not in PROFILES and "PROFILE must be one of: " + ", ".join(PROFILES))'
	mkdir -p build/$(PROFILE)/notebooks
	for notebook in $(NOTEBOOKS); do \
		"$(BIN)/papermill" --cwd notebooks -r profile $(PROFILE) -r figures "$(FIGURES)" \
			$$notebook build/$(PROFILE)/$$notebook || exit 1; \
	done
	"$(BIN)/python" -m fetlab.lab.draw.gallery "$(FIGURES)"

test: $(INSTALLED)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"
	"$(BIN)/pytest"
	"$(BIN)/pytest" --nbval notebooks

lab: $(INSTALLED)
	"$(BIN)/jupyter" lab notebooks

bench: $(INSTALLED)
	"$(BIN)/python" -m tools.bench $(if $(CLIPS),--clips "$(CLIPS)") $(ONLY)

# Refresh the outputs stored in the notebooks.
notebooks: $(INSTALLED)
	"$(BIN)/jupyter" nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False $(NOTEBOOKS)

# torch is large, so it gets an environment of its own. Delete build/weights to start afresh.
weights:
	test -x build/torch/bin/pip || $(PYTHON) -m venv build/torch
	build/torch/bin/pip install --quiet --disable-pip-version-check --editable '.[training]'
	build/torch/bin/python -m tools.training build/weights
	build/torch/bin/python -m tools.training.aligned

lock:
	"$(BIN)/pip" freeze --exclude-editable > requirements.lock
