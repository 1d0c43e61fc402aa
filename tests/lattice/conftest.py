from pathlib import Path

import pytest


@pytest.fixture
def inputs():
    """The folder of files that users brought."""
    return Path(__file__).parent / "inputs"


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file of the given name, and returns its path."""

    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write
