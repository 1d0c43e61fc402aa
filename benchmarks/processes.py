"""Runs the command line in a new process, and reads what that process used."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A child inherits its parent's peak memory, so a small process stands between this one and the command.
_WATCHER = """
import json, os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
wall, peak = time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print("\\n" + json.dumps([os.waitstatus_to_exitcode(status), wall, usage.ru_utime + usage.ru_stime, peak]))
"""
_MAIN = "from learnifold.app.main import main\nraise SystemExit(main())"
_COUNTING = """
import atexit, pathlib, numba.core.event
recorder = numba.core.event.RecordingListener()
numba.core.event.register("numba:compile", recorder)
atexit.register(lambda: pathlib.Path("compilations").write_text(str(len(recorder.buffer) // 2)))
"""
ONE_THREAD = {"OMP_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Usage:
    """What a process took. `summary` is that of its first run, if it made one."""

    wall_seconds: float
    cpu_seconds: float
    peak_bytes: int
    summary: dict[str, Any]
    compilations: int | None

    @property
    def production_seconds(self) -> float:
        """The CPU time of sampling and measuring."""
        return self.summary["sampling_cpu_seconds"] + self.summary["measuring_cpu_seconds"]


def run_command(
    arguments: Sequence[str],
    limits: Mapping[str, str] = ONE_THREAD,
    *,
    refusal: str = "",
    count_compilations: bool = False,
) -> Usage:
    """`learnifold ARGUMENTS` in a temporary folder, with `limits` as its only limits on threads.

    With a `refusal`, it must fail with that text.
    """
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.endswith(("_NUM_THREADS", "_CPUS_PER_TASK")) and not name.startswith("MLFLOW_")
    }
    code = (_COUNTING if count_compilations else "") + _MAIN
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _WATCHER, sys.executable, "-c", code, *arguments],
            cwd=folder,
            env={**inherited, **limits},
            capture_output=True,
            text=True,
            check=True,
        )
        status, wall, cpu, peak = json.loads(process.stdout.splitlines()[-1])
        if bool(status) != bool(refusal) or refusal not in process.stderr:
            raise RuntimeError(f"learnifold {' '.join(arguments)} exited with {status}:\n{process.stderr}")
        summaries = sorted(Path(folder).glob("outputs/**/summary.json"))
        summary = json.loads(summaries[0].read_text()) if summaries else {}
        compilations = int(Path(folder, "compilations").read_text()) if count_compilations else None
        return Usage(wall, cpu, peak, summary, compilations)
