"""Two cores against one. These are wall times, so the machine must be idle."""

import tempfile
import time
from collections.abc import Iterator

import psutil

from benchmarks.cases import C20, C60, TETRAHEDRON
from benchmarks.chains import OurChains
from benchmarks.peer import Peer
from benchmarks.processes import run_command
from benchmarks.rows import Row
from benchmarks.timing import Work, counting, duration, race
from learnifold.analysis import Estimate
from learnifold.contours.shift import ConstantShift
from learnifold.parallel import set_threads
from learnifold.runs.sample import sample
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.hmc import HmcSettings

_IDLE_PERCENT = 15
_PLAIN_RUN = ("sample", "contour=real", "analysis.plots=false")


def two_cores(peer: Peer, effort: float) -> Iterator[Row]:
    """Two threads against one, by wall time; a scheduler's limit of one core; and a parallel sweep."""
    busy = psutil.cpu_percent(interval=1.0)
    caveat = f"; the machine was {busy:.0f}% busy with other work" if busy > _IDLE_PERCENT else ""

    def speed_up(name: str, work: Work, rounds: int) -> Row:
        contenders = [_on_threads(count, work) for count in (1, 2)]
        one, two = race(contenders, 1.5 * effort, rounds, clock=time.perf_counter)
        detail = f"{duration(one.seconds)} and {duration(two.seconds)} per trajectory{caveat}"
        return Row(name, one.over(two), "×", detail, low=1.7)

    for case, sweeps in ((TETRAHEDRON, 32), (C20, 8), (C60, 1)):
        settings = HmcSettings(steps=case.steps, thermalization=0)
        yield speed_up(
            f"{case.name}, HMC", OurChains(case.model, ConstantShift(), settings, sweeps), rounds=6
        )
    yield speed_up("tetrahedron, a whole run", counting(HmcSettings().trajectories, _whole_run), rounds=2)

    alone = run_command(_PLAIN_RUN, {"SLURM_CPUS_PER_TASK": "1"})
    used = Estimate(alone.cpu_seconds / alone.wall_seconds, 0)
    detail = f"{duration(alone.cpu_seconds)} of CPU time in {duration(alone.wall_seconds)}{caveat}"
    yield Row("SLURM_CPUS_PER_TASK=1", used, "cores", detail, high=1.1)

    job = run_command([*_PLAIN_RUN, "-m", "replica=0,1", "launcher=joblib"], {})
    growth = Estimate(job.production_seconds / alone.production_seconds, 0)
    detail = f"{duration(job.production_seconds)}; alone {duration(alone.production_seconds)}{caveat}"
    yield Row("CPU time of a job in a parallel sweep", growth, "×", detail, high=1.25)


def _whole_run() -> None:
    """The default run: pilots, sampling, measuring, saving and errors, without the plots."""
    with tempfile.TemporaryDirectory() as folder:
        sample(TETRAHEDRON.model.system, out=folder, analysis=AnalysisSettings(plots=False))


def _on_threads(count: int, work: Work) -> Work:
    def run() -> float:
        set_threads(count)
        try:
            return work()
        finally:
            set_threads(1)

    return run
