PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt
INSTALLED := .venv/.installed
DOCS_VENV ?= .venv-docs

.PHONY: install demo test lint docs check-install

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) daqp numba safetensors scipy
	@# The kernels compile while pip installs the rest. Any that fail compile at their first use.
	PYTHONPATH=. MCSGEN_NUM_THREADS=1 $(BIN)/python scripts/compile_kernels.py >/dev/null 2>&1 & \
	$(PIP) --editable ".[dev]"; status=$$?; wait; exit $$status
	@# pip would compile on one core. Some packages ship files that are not meant to compile.
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib >/dev/null 2>&1 || true
	@# One fit shows that it works.
	$(BIN)/mcsgen fit mcsgen/simulation/doses.csv --log-x >/dev/null
	touch $@

demo: install
	$(BIN)/python scripts/train.py output_dir=outputs/demo resume=false
	$(BIN)/python scripts/demo.py outputs/demo

test: install
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site is made from the source as text, so it needs the `docs` extra and not mcsgen or torch.
$(DOCS_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(DOCS_VENV)
	$(DOCS_VENV)/bin/python -c "import tomllib; \
	print(*tomllib.load(open('$<', 'rb'))['project']['optional-dependencies']['docs'], sep='\n')" \
	> $(DOCS_VENV)/requirements.txt
	$(DOCS_VENV)/bin/pip install --quiet --requirement $(DOCS_VENV)/requirements.txt
	touch $@

docs: $(DOCS_VENV)/.installed
	$(DOCS_VENV)/bin/mkdocs build
	@echo "Open site/index.html. For search too: $(DOCS_VENV)/bin/mkdocs serve"

check-install:
	PYTHON=$(PYTHON) scripts/check_install.sh
