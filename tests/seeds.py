"""The seed of the statistical tests. They must pass for nearly any: `make test-seeds` tries several."""

import os

SEED = int(os.environ.get("LEARNIFOLD_TEST_SEED", "0"))
