# Every target builds .venv first where it is missing or out of date.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install lint test test-slow test-seeds docs demo ui bench reproduce

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# One thread for each of pytest's workers. The wheel check is tests/app/test_wheel.py.
test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test-slow: install
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 -m slow

# The statistical tests must pass for nearly any seed.
test-seeds: install
	for seed in 1 2 3; do \
		LEARNIFOLD_TEST_SEED=$$seed OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile \
			$$(grep -rl --include 'test_*.py' tests.seeds tests) tests/validation || exit 1; \
	done

docs: install
	$(BIN)/mkdocs build

DEMO := outputs/demo-$(shell date +%Y%m%d-%H%M%S)

# The paper's network, then a learned contour that pays: on naphthalene with two more electrons, in eV.
demo: install
	$(BIN)/python train.py lattice=tetrahedron hmc.trajectories=20000 out=$(DEMO)/paper
	$(BIN)/python train.py experiment=ppp lattice.path=examples/naphthalene.xyz beta=12 nt=128 mu=11.5 \
		model=local zero_mode=integrated charge_share=0.1 training.checks=0 hmc.trajectories=12000 \
		out=$(DEMO)/local

ui: install
	$(BIN)/learnifold ui $(ARGS)

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

reproduce: install
	$(BIN)/python -m reproduce $(ARGS)
