PYTHON ?= python3
PROFILE ?= default
CLIPS ?= $(wildcard data/clips)

BIN := $(CURDIR)/.venv/bin
INSTALLED := .venv/.installed
FIGURES := $(CURDIR)/figures$(if $(filter default,$(PROFILE)),,/$(PROFILE))
# The paper profile is for the notebooks on the papers. NOTEBOOKS=... names others.
NOTEBOOKS := $(sort $(wildcard notebooks/$(if $(filter paper,$(PROFILE)),0[1-5]_)*.ipynb))
# A worker takes a whole file, as its tests share their fixtures.
SIDE_BY_SIDE := --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
QUICK := $(addprefix tests/,papers interpolation superresolution layers motion coding/trellis coding/bitstream \
	test_released_interface.py)

# The notebooks' kernel is named python3; it must resolve to this environment.
export PATH := $(BIN):$(PATH)
export JUPYTER_PREFER_ENV_PATH := 1

.PHONY: install figures lint quick test lab bench notebooks weights lock
.PHONY: data tables test-oldest test-types test-code test-notebooks

# An environment holds its own path, so one that was copied or moved here is built again.
ifneq ($(shell cat $(INSTALLED) 2>/dev/null),$(CURDIR))
.PHONY: $(INSTALLED)
endif

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fetlab needs Python 3.11 or later; name one with make PYTHON=...")'
	@test ! -e $@ || test "$$(cat $@)" = "$(CURDIR)" || { echo "Rebuilding .venv, which was made for another folder."; rm -rf .venv; }
	test -x "$(BIN)/pip" || $(PYTHON) -m venv .venv
	"$(BIN)/pip" install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[lab,dev,cluster]'
	echo "$(CURDIR)" > $@

figures: $(INSTALLED)
	@"$(BIN)/python" -c 'import sys; from fetlab.lab.profiles import PROFILES; sys.exit("$(PROFILE)" not in PROFILES and "PROFILE must be one of: " + ", ".join(PROFILES))'
	mkdir -p build/$(PROFILE)/notebooks
	for notebook in $(NOTEBOOKS); do \
		"$(BIN)/papermill" --cwd notebooks -r profile $(PROFILE) -r figures "$(FIGURES)" \
			$$notebook build/$(PROFILE)/$$notebook || exit 1; \
	done
	"$(BIN)/python" -m fetlab.lab.draw.gallery "$(FIGURES)"

lint: $(INSTALLED)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/lint-imports"

# The methods and their parts, without the tests of files, commands, installs and notebooks.
quick: lint
	"$(BIN)/pytest" $(SIDE_BY_SIDE) $(QUICK)

# All three at once, so that no core waits. The notebooks share results, so they run in order.
test: lint
	$(MAKE) --jobs 3 --keep-going test-types test-code test-notebooks

test-types: $(INSTALLED)
	"$(BIN)/mypy"

test-code: $(INSTALLED)
	"$(BIN)/pytest" --quiet $(SIDE_BY_SIDE)

test-notebooks: $(INSTALLED)
	"$(BIN)/pytest" --quiet --nbval notebooks

# The quick tests, with the lowest version of each library that pyproject.toml allows.
test-oldest: $(INSTALLED)
	"$(BIN)/uv" venv --quiet --clear --python "$(BIN)/python" build/oldest
	"$(BIN)/uv" pip install --quiet --python build/oldest --resolution lowest-direct --editable '.[lab,dev]'
	build/oldest/bin/lint-imports
	NUMBA_CACHE_DIR=build/oldest/kernels build/oldest/bin/pytest --quiet $(SIDE_BY_SIDE) $(QUICK)

# The whole repository is served, so that the notebooks' links to figures, docs and source open.
lab: $(INSTALLED)
	"$(BIN)/jupyter" lab --LabApp.default_url=/lab/tree/notebooks/00_tour.ipynb $(LAB_OPTIONS)

# The benchmark footage, from its owners. Nothing else needs it, and it is never committed.
data: $(INSTALLED)
	@"$(BIN)/python" -m fetlab.lab.data.footage

# Write the tables in the README and the docs from figures/bench.
tables: $(INSTALLED)
	"$(BIN)/python" -m tools.tables

bench: $(INSTALLED)
	"$(BIN)/python" -m tools.bench $(if $(CLIPS),--clips "$(CLIPS)") $(ONLY)

# Refresh the outputs stored in the notebooks.
notebooks: $(INSTALLED)
	"$(BIN)/jupyter" nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False $(NOTEBOOKS)

# Without this, glibc returns each batch's memory to the system, and training is slower.
KEEP_FREED_MEMORY := MALLOC_TRIM_THRESHOLD_=2000000000 MALLOC_MMAP_THRESHOLD_=1000000000

# torch is large, so it gets an environment of its own. Delete build/weights to start afresh.
weights:
	test -x build/torch/bin/pip || $(PYTHON) -m venv build/torch
	build/torch/bin/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable '.[training]'
	$(KEEP_FREED_MEMORY) build/torch/bin/python -m tools.training build/weights
	build/torch/bin/python -m tools.training.aligned build/weights

# Locked versions stay as they are, unless pyproject.toml rules them out or UPGRADE names them.
lock:
	"$(BIN)/uv" pip compile pyproject.toml --extra lab --extra dev --extra cluster --universal \
		--python-version 3.11.5 --quiet --no-header --no-annotate --output-file requirements.lock \
		$(UPGRADE:%=--upgrade-package %)
