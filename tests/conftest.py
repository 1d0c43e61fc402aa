import json
from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of independent reference data, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def reference_cases(shared):
    """Reads the cases of one reference file, given its name without the ending."""
    return lambda name: json.loads((shared / "reference" / f"{name}.json").read_text())["cases"]


def pytest_collection_modifyitems(items):
    """The wheel compiles its own kernels for minutes. Meanwhile another worker fills the shared cache."""
    items.sort(key=lambda item: item.path.name != "test_wheel.py")
