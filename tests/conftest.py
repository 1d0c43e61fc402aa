import json
import os
from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"
REFERENCE = Path(__file__).parent / "reference"
# One folder for all workers and commands, and for what the installed wheel compiles.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).resolve().parents[1] / "build/kernels"))
_FEW_SHARED_KERNELS = ("dqmc", "lattice", "simd", "exact", "storage", "analysis")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder with Isle's own files, which are not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("Isle's files in ../shared are absent")
    return SHARED


@pytest.fixture(scope="session")
def reference_cases():
    """Reads the cases of tests/reference/NAME.json. Other programs computed them; `about` says how."""
    return lambda name: json.loads((REFERENCE / f"{name}.json").read_text())["cases"]


def pytest_collection_modifyitems(items):
    """The wheel compiles its own kernels for minutes. Meanwhile the tests run that need few of those."""
    items.sort(
        key=lambda item: (item.path.name != "test_wheel.py", item.path.parent.name not in _FEW_SHARED_KERNELS)
    )
