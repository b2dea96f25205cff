# Each target sets up what it needs in .venv. PYTHON is the interpreter to build that from.
# UV may name a uv program, which then installs in place of pip, and much faster.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := bash .ci/pip.sh $(BIN)/python
NEEDS := $(BIN)/python R/tools/needs.py
HAS_R := $(shell command -v Rscript)
# The make that comes with macOS is too old to have this option.
KEEP_OUTPUT_APART := $(if $(filter output-sync,$(.FEATURES)),--output-sync=target)
# Newer rpy2 does not load on older R. Its ABI mode needs no compiler.
INSTALL_RPY2 := RPY2_CFFI_MODE=ABI $(INSTALL) \
	"$$(Rscript -e 'cat(if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2")')"

# The tests start many Pythons, and each would compile the package's source again.
unexport PYTHONDONTWRITEBYTECODE
# The tests run side by side, where BLAS's waiting threads would only take time from the others.
test-python test-r test-oldest test-install vignettes: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test test-python test-r r-ready rpy2 test-oldest test-install lint docs vignettes \
	ci calibrate reproduce bench

demo: .venv/.package
	@$(BIN)/python -c 'import selinf_ot as so; \
	print(so.wasserstein_test(so.datasets.load_wine(), group="class", levels=[1, 2], scale=True).summary())'

# R's checks keep only one core busy, so they run beside Python's tests.
# An R check that lacks what it needs is skipped, and the last lines say how to get that.
test: .venv/.group-test $(if $(HAS_R),.venv/.rpy2)
	@echo "Running the Python and R tests, which takes several minutes."
	@$(MAKE) --no-print-directory --jobs=2 $(KEEP_OUTPUT_APART) test-python test-r
	@$(NEEDS) report

test-python: .venv/.group-test
	$(BIN)/python -m pytest --quiet --numprocesses=auto --maxprocesses=4 --dist=worksteal --ignore=tests/r

# tests/r embeds R, so it gets a process of its own.
test-r: r-ready
	$(BIN)/python -m pytest --quiet tests/r
	bash R/tools/check.sh $(BIN)/python $(R_CHECK_OPTIONS)

# Under CI a skip is a failure, and this finds it before any test runs.
r-ready: .venv/.group-test $(if $(HAS_R),.venv/.rpy2)
	@needs=$$($(NEEDS) report) || { echo "$$needs"; exit 1; }

rpy2: .venv/.package
	$(INSTALL_RPY2)
	$(BIN)/python -c 'import rpy2.robjects'

# The Python tests on the lower bounds in pyproject.toml. Those need Python 3.10 to 3.12.
test-oldest:
	PYTHON=$(PYTHON) bash .ci/oldest.sh $(TESTS)

test-install: .venv/.group-lint
	bash .ci/install.sh $(BIN)/python

lint: .venv/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.group-docs
	$(BIN)/mkdocs build --strict

vignettes: .venv/.group-docs
	$(BIN)/python vignettes/run.py

ci:
	.ci/run

calibrate: .venv/.group-test
	$(BIN)/python -m tests.studies.calibration
	$(BIN)/python -m tests.studies.noise_free

# Only a data set is read from ISLP, so its dependencies are left out.
reproduce: .venv/.group-bench
	$(INSTALL) --no-deps ISLP
	$(BIN)/python -m tests.studies.paper

bench: .venv/.group-bench
	$(BIN)/python -m tests.studies.speed
	$(BIN)/python -m tests.studies.screen
	$(BIN)/python -m tests.studies.sliced

.venv/.package: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) "pip>=25.1"
	$(INSTALL) --editable .
	touch $@

.venv/.group-%: .venv/.package
	$(INSTALL) --editable ".[plot]" --group $*
	touch $@

.venv/.rpy2: .venv/.package
	@($(INSTALL_RPY2)) >/dev/null 2>&1 && touch $@ || echo "rpy2 could not be installed."
