"""What is too large is refused before any heavy work, and SIGTERM is answered at any stage."""

import re
import signal
import subprocess
import sys

import pytest

# A call that lets other threads run and never returns to Python, like a long compiled kernel.
STUCK = """
import ctypes, pathlib
from learnifold.app import main

def stuck(*words):
    libc, mutex = ctypes.CDLL(None), ctypes.create_string_buffer(128)
    libc.pthread_mutex_lock(mutex)
    pathlib.Path("stuck").touch()
    libc.pthread_mutex_lock(mutex)

main._run = stuck
main.main([])
"""


def test_sigterm_is_answered_inside_a_compiled_call(started, wait_for, tmp_path):
    with started([sys.executable, "-c", STUCK], tmp_path / "log", cwd=tmp_path) as process:
        wait_for((tmp_path / "stuck").exists, process)
        process.terminate()
        assert process.wait(timeout=120) == 128 + signal.SIGTERM
    assert (tmp_path / "log").read_text() == "Stopped by SIGTERM.\n"


@pytest.mark.parametrize("command", ["sample", "train"])
def test_a_huge_system_is_refused_before_anything_heavy_is_loaded(tmp_path, command):
    words = [command, "lattice=square", "lattice.size=[60,60]", "nt=1000"]
    program = [sys.executable, "-X", "importtime", "-m", "learnifold", *words]
    done = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "GB of memory" in done.stderr
    loaded = set(re.findall(r"\| +([\w.]+)$", done.stderr, re.MULTILINE))
    assert "hydra" in loaded and not loaded & {"torch", "numba", "mlflow"}
    assert list(tmp_path.iterdir()) == []
