"""A small package of kernels, run in fresh processes over one cache."""

import os
import subprocess
import sys

import pytest

PARTS = """
from learnifold.simd.compiler import inlined
OFFSET = 10
@inlined
def inner(x):
    return 2 * x
"""
KERNELS = """
from typing import NamedTuple
from learnifold.simd.compiler import kernel
from toy import parts
class Pair(NamedTuple):
    first: int
    second: int
@kernel
def outer(pair):
    return parts.inner(pair.first) + parts.OFFSET
"""
SCRIPT = """
from learnifold.simd.compiler import compile_seconds, working_seconds
from toy.kernels import Pair, outer
began = working_seconds()
print(outer(Pair({0}, {0} + 1)), working_seconds() - began < compile_seconds() / 2)
"""


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in (("__init__", ""), ("parts", PARTS), ("kernels", KERNELS)):
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path


def start(folder, argument="1"):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", SCRIPT.format(argument)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes)


def outcome(process):
    """The kernel's value, and whether the process said that it compiled."""
    output, messages = process.communicate()
    value, clock_leaves_out_compiling = output.split()
    assert clock_leaves_out_compiling == "True"
    return value, "Compiling kernels" in messages


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_whatever_goes_into_a_kernel_renews_it(toy):
    assert outcome(start(toy)) == ("12", True)
    edit(toy / "toy/parts.py", "OFFSET", "# A comment changes nothing.\nOFFSET")
    assert outcome(start(toy)) == ("12", False)
    edit(toy / "toy/parts.py", "2 * x", "3 * x")
    assert outcome(start(toy)) == ("13", True)
    edit(toy / "toy/parts.py", "10", "20")
    assert outcome(start(toy)) == ("23", True)
    edit(toy / "toy/kernels.py", "first: int\n    second: int", "second: int\n    first: int")
    assert outcome(start(toy)) == ("26", True)


def test_processes_that_compile_at_once_share_no_file_and_a_damaged_one_is_replaced(toy):
    assert list(map(outcome, [start(toy, "1"), start(toy, "1.5")])) == [("12", True), ("13.0", True)]
    files = sorted((toy / "cache" / "learnifold").iterdir())
    assert len(files) == 2
    files[0].write_bytes(files[0].read_bytes()[:-100])
    values, compiled = zip(*map(outcome, [start(toy, "1"), start(toy, "1.5")]), strict=True)
    assert values == ("12", "13.0") and sorted(compiled) == [False, True]


def test_no_source_file_uses_numbas_own_cache(pytestconfig):
    sources = (pytestconfig.rootpath / "src").rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text()] == []
