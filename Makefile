# Each target installs what it needs on Debian or Ubuntu. `make` lists them.

# Only the system's Python has the QGIS bindings.
PYTHON ?= /usr/bin/python3
BENCH ?= routing
VENV := .venv/bin
TYPES := .venv/types
PACKAGES := qgis python3-qgis qgis-providers python3-deap python3-scipy python3-matplotlib fonts-dejavu-core
DEV_PACKAGES := git python3-venv python3-pytest python3-hypothesis xvfb xauth

.PHONY: help setup tools demo test lint mypy bench docs models screenshots package install

help:
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile | expand -t 14

setup: ## Install QGIS and the libraries that the plugin needs
	@scripts/setup.sh $(PACKAGES)

tools:
	@scripts/setup.sh $(PACKAGES) $(DEV_PACKAGES)
	@cmp -s requirements-dev.txt .venv/installed.txt || { \
		$(PYTHON) -m venv --system-site-packages .venv && \
		$(VENV)/python -m pip install --quiet -r requirements-dev.txt && \
		cp requirements-dev.txt .venv/installed.txt; }

demo: setup ## Plan a line across a generated landscape, with qgis_process
	$(PYTHON) scripts/demo.py $(ARGS)

test: lint mypy ## Run ruff, mypy and pytest against real QGIS
	$(VENV)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: tools
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .

# mypy has an environment of its own, so that it sees the same types of numpy on every machine.
# It takes a module's name from its path, so it runs on links that are named as the imports expect.
# The tests' folders are on its path because the benchmarks import helper modules from them.
mypy: tools ## Check the types of the plugin, the scripts and the benchmarks
	@cmp -s requirements-types.txt $(TYPES)/installed.txt || { \
		$(PYTHON) -m venv $(TYPES) && \
		$(TYPES)/bin/python -m pip install --quiet -r requirements-types.txt && \
		cp requirements-types.txt $(TYPES)/installed.txt; }
	@links=$$(mktemp -d) && trap 'rm -r "$$links"' EXIT && cd "$$links" && \
		ln -s "$(CURDIR)" towerline && ln -s towerline/scripts towerline/benchmarks towerline/tests . && \
		MYPYPATH=$$(find tests/* -type d | paste -sd:) "$(CURDIR)/$(TYPES)/bin/mypy" \
		--config-file towerline/pyproject.toml --cache-dir towerline/.mypy_cache towerline scripts benchmarks

bench: tools ## Run the routing benchmarks, or with BENCH=name another file of benchmarks/
	$(VENV)/python benchmarks/$(BENCH).py $(ARGS)

docs: tools ## Regenerate docs/reference.md, and build the manual in docs/html
	$(VENV)/python scripts/reference.py
	$(VENV)/python scripts/manual.py

# The seed keeps the order of the XML from run to run.
models: setup ## Rewrite the shipped models; use QGIS 3.22, whose files later releases read
	QT_HASH_SEED=0 $(PYTHON) scripts/models.py
	QT_HASH_SEED=0 $(PYTHON) scripts/grid_model.py

screenshots: tools ## Remake the manual's screenshots
	@scripts/setup.sh chromium
	$(PYTHON) scripts/screenshots.py $(ARGS)

package: tools ## Build the plugin's zip in dist/
	$(VENV)/python scripts/package.py $(ARGS)

install: package ## Install that zip in your QGIS profile, and enable it
	$(VENV)/python scripts/install.py $(if $(PROFILE),--profile "$(PROFILE)")
