"""Two cores against one. These are wall times, so the machine must be idle."""

import math
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import psutil

from benchmarks.cases import C20, C60, TETRAHEDRON, Case
from benchmarks.chains import OurChains
from benchmarks.learnifold_hmc import dense_contour
from benchmarks.peer import Peer
from benchmarks.processes import run_command
from benchmarks.rows import Row
from benchmarks.timing import Work, counting, duration, race
from learnifold.analysis import Estimate
from learnifold.analysis.streaming import measure_into
from learnifold.analysis.sums import new_sums
from learnifold.contours.shift import ConstantShift
from learnifold.flow import training_data
from learnifold.measure import Measurement
from learnifold.parallel import map_in_threads, set_threads
from learnifold.runs.sample import sample
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings

_IDLE_PERCENT, _NOTABLE_THEFT = 15, 0.02
_FLOWED = 2000
_PLAIN_RUN = ("sample", "contour=real", "analysis.plots=false")


def two_cores(peer: Peer, effort: float) -> Iterator[Row]:
    """Two threads against one, by wall time; a scheduler's limit of one core; and a parallel sweep."""
    busy = psutil.cpu_percent(interval=1.0)
    caveat = f"; the machine was {busy:.0f}% busy with other work" if busy > _IDLE_PERCENT else ""

    def speed_up(name: str, work: Work, item: str, rounds: int = 8, low: float = 1.7) -> Row:
        before = psutil.cpu_times()
        contenders = [_on_threads(count, work) for count in (1, 2)]
        one, two = race(contenders, 3 * effort, rounds, clock=time.perf_counter)
        detail = f"{duration(one.seconds)} and {duration(two.seconds)} per {item}{_withheld(before)}{caveat}"
        return Row(name, one.over(two), "×", detail, low=low)

    yield speed_up("the machine's limit: long compiled calls", _unhindered(), "gradient", low=-math.inf)
    for case, sweeps, rows in ((TETRAHEDRON, 128, 16), (C20, 16, 4), (C60, 1, 1)):
        settings = HmcSettings(steps=case.steps, thermalization=0)
        chains = OurChains(case.model, ConstantShift(), settings, sweeps)
        yield speed_up(f"{case.name}, HMC", chains, "trajectory")
        yield speed_up(f"{case.name}, measuring", _measuring(case, rows, len(chains.state.x)), "field")
    model = TETRAHEDRON.model
    chains = OurChains(model, dense_contour(), HmcSettings(thermalization=8), sweeps=8)
    yield speed_up("tetrahedron, HMC on a dense learnifold", chains, "trajectory")
    flowing = counting(_FLOWED, training_data, model, FlowSettings(samples=_FLOWED), 0)
    yield speed_up("tetrahedron, flow data", flowing, "field")
    for case, count, contour in ((TETRAHEDRON, HmcSettings().trajectories, "auto"), (C20, 8000, "shift")):
        whole_run = counting(count, _whole_run, case, count, contour)
        yield speed_up(f"{case.name}, a whole run", whole_run, "trajectory", rounds=4)

    alone = run_command(_PLAIN_RUN, {"SLURM_CPUS_PER_TASK": "1"})
    used = Estimate(alone.cpu_seconds / alone.wall_seconds, 0)
    detail = f"{duration(alone.cpu_seconds)} of CPU time in {duration(alone.wall_seconds)}{caveat}"
    yield Row("SLURM_CPUS_PER_TASK=1", used, "cores", detail, high=1.1)

    job = run_command([*_PLAIN_RUN, "-m", "replica=0,1", "launcher=joblib"], {})
    growth = Estimate(job.production_seconds / alone.production_seconds, 0)
    detail = f"{duration(job.production_seconds)}; alone {duration(alone.production_seconds)}{caveat}"
    yield Row("CPU time of a job in a parallel sweep", growth, "×", detail, high=1.25)


def _withheld(before: Any) -> str:
    """A virtual machine's host may give its cores to others. Linux counts that time as stolen."""
    after = psutil.cpu_times()
    stolen = getattr(after, "steal", 0.0) - getattr(before, "steal", 0.0)
    share = stolen / (stolen + after.user + after.system - before.user - before.system)
    return f"; the host withheld {share:.0%} of the time" if share > _NOTABLE_THEFT else ""


def _unhindered() -> Work:
    """Calls of several milliseconds that share nothing, for whichever thread is free."""
    batches = [TETRAHEDRON.draw(4096)] * 32
    return counting(32 * 4096, map_in_threads, lambda fields: len(TETRAHEDRON.model.action(fields)), batches)


def _measuring(case: Case, rows: int, chains: int) -> Work:
    measurement = Measurement(case.model)
    fields = case.draw(rows * chains).reshape(rows, chains, *case.model.shape)
    sums, phase = new_sums(measurement, chains), np.zeros((rows, chains))
    return counting(phase.size, measure_into, sums, measurement, fields, phase)


def _whole_run(case: Case, trajectories: int, contour: str) -> None:
    """Pilots, thermalisation, sampling, measuring, saving and errors, without the plots."""
    hmc, analysis = HmcSettings(trajectories=trajectories), AnalysisSettings(plots=False)
    with tempfile.TemporaryDirectory() as folder:
        sample(case.model.system, contour=contour, hmc=hmc, out=folder, analysis=analysis)


def _on_threads(count: int, work: Work) -> Work:
    def run() -> float:
        set_threads(count)
        try:
            return work()
        finally:
            set_threads(1)

    return run
