"""Whole runs through the command line: start-up, length and memory."""

from collections.abc import Iterator

import numpy as np

from benchmarks.peer import Peer
from benchmarks.processes import run_command
from benchmarks.rows import Row
from benchmarks.timing import duration
from learnifold.analysis import Estimate

_BRIEF_RUN = ("sample", "hmc.trajectories=1000", "analysis.plots=false")
_TOO_LARGE = ("train", "lattice=c60", "nt=1024")
_REPEATS = 3


def start_up(peer: Peer, effort: float) -> Iterator[Row]:
    """The time to an answer, and what a second run compiles."""
    for command, refusal in (("--help", ""), ("sample --help", ""), ("sample beta=-1", "beta must be")):
        usages = [run_command(command.split(), refusal=refusal) for _ in range(_REPEATS)]
        seconds = np.array([usage.cpu_seconds for usage in usages])
        figure = Estimate(seconds.mean(), seconds.std(ddof=1) / np.sqrt(_REPEATS))
        detail = f"wall time {duration(min(usage.wall_seconds for usage in usages))}"
        yield Row(f"`learnifold {command}`", figure, "s", detail, high=2)

    usage = run_command(_TOO_LARGE, refusal="memory")
    detail = f"`learnifold {' '.join(_TOO_LARGE)}`"
    yield Row("a request that cannot fit in memory", Estimate(usage.cpu_seconds, 0), "s", detail)

    first, second = (run_command(_BRIEF_RUN, count_compilations=True) for _ in range(2))
    detail = f"the run takes {duration(second.cpu_seconds)}; the one before compiled {first.compilations}"
    yield Row(
        "functions that a second run compiles", Estimate(second.compilations or 0, 0), "", detail, high=0
    )


def long_runs(peer: Peer, effort: float) -> Iterator[Row]:
    """A million trajectories on the tetrahedron against 100 000; and the memory of large lattices."""
    short, long = (
        run_command(["sample", "contour=shift", f"hmc.trajectories={count}"]) for count in (10**5, 10**6)
    )
    seconds = [usage.production_seconds for usage in (short, long)]
    detail = (
        f"sampling and measuring {duration(seconds[0])} and {duration(seconds[1])}; "
        f"the whole process {duration(short.cpu_seconds)} and {duration(long.cpu_seconds)}"
    )
    yield Row("ten times the trajectories, time", Estimate(seconds[1] / seconds[0], 0), "×", detail, high=12)
    detail = f"{short.peak_bytes / 1e6:.0f} MB and {long.peak_bytes / 1e6:.0f} MB"
    growth = Estimate(long.peak_bytes / short.peak_bytes, 0)
    yield Row("ten times the trajectories, memory", growth, "×", detail, high=1.1)

    # The peak is reached in the first sweeps, so they need be neither thermalised nor accurate.
    brief = "hmc.trajectories=176 hmc.thermalization=0 hmc.steps=2"
    command = f"sample lattice=c60 nt=64 contour=tangent charge_share=0.15 {brief}"
    usage = run_command(command.split(), {"OMP_NUM_THREADS": "2"})
    detail = "sampling with a spin field, measuring and plots, on two threads"
    yield Row("C60 at Nt=64, peak memory", Estimate(usage.peak_bytes / 1e9, 0), "GB", detail, high=2)

    brief = "hmc.trajectories=64 hmc.thermalization=0"
    command = f"sample lattice=square lattice.size=12 U=4 beta=10 nt=80 mu=-1 charge_share=0 {brief}"
    usage = run_command(command.split(), {"OMP_NUM_THREADS": "2"})
    detail = "determinant QMC, all correlators and plots, on two threads"
    yield Row("12×12 at Nt=80, peak memory", Estimate(usage.peak_bytes / 1e9, 0), "GB", detail, high=2)
