"""The jobs of a sweep, through Hydra's joblib and submitit launchers.

A launcher's worker only starts `learnifold COMMAND ...` and waits. So a job that is killed outright, as for
lack of memory, takes neither the worker nor the other jobs with it, and each job has its own thread pools.
"""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from learnifold.app.composition import config_loader
from learnifold.app.failures import Failure
from learnifold.app.overrides import quoted
from learnifold.app.request import Request
from learnifold.errors import InputError, LearnifoldError, Terminated
from learnifold.parallel import available_cores

_PROGRAM = (sys.executable, "-m", "learnifold")


def launcher_name(hydra_settings: DictConfig) -> str | None:
    """The launcher's class, or None where jobs run one after the other in this process."""
    name = hydra_settings.launcher._target_.rpartition(".")[2]
    return None if name == "BasicLauncher" else name


@dataclass(frozen=True)
class _Job:
    label: str
    words: tuple[str, ...]
    words_on_restart: tuple[str, ...]
    log: Path

    def run(self) -> Failure | None:
        restarted = int(os.environ.get("SLURM_RESTART_COUNT", "0")) > 0
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            start = log.tell()
            words = [*_PROGRAM, *self.words, *(self.words_on_restart if restarted else ())]
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, preexec_fn=_ignore_time_warning
            )
        try:
            code = process.wait()
        finally:
            # Where the worker is stopped, as at Slurm's time limit, the job saves first.
            process.terminate()
            process.wait()
        print(f"{self.label}: {'done' if code == 0 else 'failed'}", flush=True)
        if code == 0:
            return None
        if code < 0:
            return Failure(f"It was killed by {signal.Signals(-code).name}. See {self.log}")
        lines = self.log.read_bytes()[start:].decode(errors="replace").splitlines() or [f"Exit code {code}."]
        return Failure(lines[-1].removeprefix("Error: "), 2 if code == 2 else 1)


def _ignore_time_warning() -> None:
    """Slurm may send submitit's signal to every process of a task. It is meant for the worker alone."""
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)


@dataclass(frozen=True)
class _Task:
    """Hydra's task function. The jobs are composed already, so it needs only their number."""

    jobs: tuple[_Job, ...]

    def __call__(self, config: DictConfig) -> Failure | None:
        try:
            return self.jobs[HydraConfig.get().job.num].run()
        except Exception as error:  # An exception would keep the launcher from waiting for the others.
            return Failure(str(error))


def launch(
    config: DictConfig, requests: Mapping[int, Request], labels: Sequence[str], root: Path
) -> dict[int, Failure]:
    """Runs the requests with the launcher of `config`, waits for all, and returns those that failed."""
    on_slurm = launcher_name(config.hydra) == "SlurmLauncher"
    if on_slurm and shutil.which("sbatch") is None:
        raise InputError("Slurm's sbatch is not on the PATH. launcher=submitit_local runs on this machine.")
    threads = _share_cores(config.hydra, [request.config.threads or 1 for request in requests.values()])
    jobs = tuple(_job(request, labels[index], threads) for index, request in requests.items())
    config.hydra.sweep.dir = str(root)
    # Each worker composes a config again, from these overrides alone, and makes its sweep folder.
    config.hydra.overrides.hydra = [f"hydra.sweep.dir={quoted(str(root))}"]
    context = HydraContext(config_loader(), Callbacks(config))
    try:
        launcher = Plugins.instance().instantiate_launcher(context, _Task(jobs), config)
        with _signals_stop_jobs_first():
            returns = launcher.launch([[] for _ in jobs], initial_job_idx=0)
    except KeyboardInterrupt as stop:
        if on_slurm:
            stop.args = (f"No longer waiting. The jobs go on, into {root}; scancel stops them.",)
        raise
    except Exception as error:
        raise LearnifoldError(f"The launcher failed. Finished jobs are in {root}. It said: {error}") from None
    outcomes = zip(requests, (job.return_value for job in returns), strict=True)
    return {index: failure for index, failure in outcomes if failure is not None}


def _share_cores(hydra_settings: DictConfig, least_threads: Sequence[int]) -> int | None:
    """Threads per job, where jobs share this machine. A scheduler sets its own limit."""
    jobs = len(least_threads)
    cores, name, launcher = available_cores(), launcher_name(hydra_settings), hydra_settings.launcher
    if name == "JoblibLauncher":
        wanted = launcher.n_jobs if launcher.n_jobs > 0 else cores // max(least_threads) + 1 + launcher.n_jobs
        jobs = launcher.n_jobs = max(1, min(wanted, jobs))
    return max(1, cores // jobs) if name in ("JoblibLauncher", "LocalLauncher") else None


def _job(request: Request, label: str, threads: int | None) -> _Job:
    if threads is not None and request.config.threads is None:
        request = request.with_keys(threads=threads)
    words = (*request.words(), "hydra.mode=RUN")
    again = ("resume=true", "overwrite=false") if "resume" in request.command.keys else ("overwrite=true",)
    return _Job(label, words, again, Path(str(request.config.out), "job.log"))


@contextmanager
def _signals_stop_jobs_first() -> Iterator[None]:
    """On Ctrl-C or SIGTERM joblib kills its workers' children outright, so they are let save before that."""
    import psutil

    def stop(number: int, frame: FrameType | None) -> None:
        jobs = []
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if tuple(child.cmdline()[1:3]) == _PROGRAM[1:]:
                    child.terminate()
                    jobs.append(child)
        psutil.wait_procs(jobs)
        raise KeyboardInterrupt if number == signal.SIGINT else Terminated

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
