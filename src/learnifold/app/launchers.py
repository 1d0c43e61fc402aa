"""Running the jobs of a parameter sweep: in turn, or through Hydra's joblib and submitit launchers."""

import itertools
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.experimental.callback import Callback
from hydra.types import HydraContext
from omegaconf import DictConfig

from learnifold.app.composition import config_loader
from learnifold.app.failures import Failure, explain
from learnifold.app.overrides import quoted
from learnifold.app.request import Request
from learnifold.app.worker import PROGRAM, Process, run_numbered
from learnifold.errors import InputError, LearnifoldError, Terminated
from learnifold.parallel import available_cores
from learnifold.runs.result import Result

_SECONDS_BETWEEN_QUERIES = 20


@dataclass
class Job:
    """One run of a parameter sweep. `point` holds its value of every swept key, as overrides."""

    point: list[str]
    request: Request = field(init=False)
    failure: Failure | None = None
    summary: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return " ".join(self.point) or "the job"

    @property
    def folder(self) -> Path:
        return Path(str(self.request.config.out))

    @property
    def outcome(self) -> Result | str:
        return self.failure.message if self.failure else Result(self.summary, self.folder)

    @contextmanager
    def failing_alone(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.failure = explain(error)

    def show_failure(self) -> None:
        if self.failure:
            print(f"Error: {self.label}: {self.failure.message}", file=sys.stderr)


def launcher_name(config: DictConfig) -> str | None:
    """The launcher's class, or None where jobs run one after the other in this process."""
    name = config.hydra.launcher._target_.rpartition(".")[2]
    return None if name == "BasicLauncher" else name


def require_launcher(config: DictConfig) -> None:
    if launcher_name(config) is not None and sys.platform == "win32":
        raise InputError("Launchers need Linux or macOS. On Windows leave out launcher, or use WSL.")
    if launcher_name(config) == "SlurmLauncher" and shutil.which("sbatch") is None:
        raise InputError("Slurm's sbatch is not on the PATH. launcher=submitit_local runs on this machine.")


def hydra_context() -> HydraContext:
    return HydraContext(config_loader(), Callback())  # type: ignore[arg-type]


def run_jobs(jobs: Sequence[Job], config: DictConfig, root: Path) -> None:
    """Waits for all jobs, and gives each its failure or its summary."""
    from learnifold.app.job import run_job
    from learnifold.storage.summary import read_summary

    is_launched = launcher_name(config) is not None
    if jobs and is_launched:
        print("Each job prints to job.log in its folder.")
        _launch(jobs, deepcopy(config), root)
    for number, job in enumerate(jobs, 1):
        with job.failing_alone():
            if not is_launched:
                print(f"\n== Job {number} of {len(jobs)}: {job.label}")
                run_job(job.request)
            job.summary = {} if job.failure else read_summary(job.folder)
        if not is_launched:
            job.show_failure()


def _launch(jobs: Sequence[Job], config: DictConfig, root: Path) -> None:
    threads = share_cores(config, [job.request.config.threads or 1 for job in jobs])
    task = partial(run_numbered, [Process(job.request, job.label, threads) for job in jobs])
    on_slurm = launcher_name(config) == "SlurmLauncher"
    config.hydra.sweep.dir = str(root)
    # Each worker composes a config again, from these overrides alone, and makes its sweep folder.
    config.hydra.overrides.hydra = [f"hydra.sweep.dir={quoted(str(root))}"]
    try:
        uses_submitit = "submitit" in config.hydra.launcher._target_
        with _signals_stop_jobs_first(), _outliving_dead_tasks(on_slurm) if uses_submitit else nullcontext():
            launcher = Plugins.instance().instantiate_launcher(hydra_context(), task, config)
            returns = launcher.launch([[] for _ in jobs], initial_job_idx=0)
    except KeyboardInterrupt as stop:
        if on_slurm:
            stop.args = (f"No longer waiting. The jobs go on, into {root}; scancel stops them.",)
        raise
    except Exception as error:
        raise LearnifoldError(f"The launcher failed. Finished jobs are in {root}. It said: {error}") from None
    for job, returned in zip(jobs, returns, strict=True):
        job.failure = returned.return_value


def _outliving_dead_tasks(on_slurm: bool) -> AbstractContextManager[Any]:
    """Hydra's launcher asks each submitit task for its results, and would give up at the first dead one."""
    from unittest.mock import patch

    import submitit

    def results(task: Any, original: Any = submitit.Job.results) -> list[JobReturn]:
        for second in itertools.count():
            has_ended = (
                second % _SECONDS_BETWEEN_QUERIES == 0 and _has_left_slurm(task) if on_slurm else task.done()
            )
            # Listing the folder refreshes the cache of a network file system.
            if (has_result := task.paths.result_pickle in task.paths.folder.iterdir()) or has_ended:
                break
            time.sleep(1)
        with suppress(RuntimeError):
            if has_result:
                return original(task)
        failure = Failure(f"Its task died or was cancelled. See {task.paths.stderr}")
        return [JobReturn(status=JobStatus.COMPLETED, _return_value=failure)]

    return patch.object(submitit.Job, "results", results)


def _has_left_slurm(task: Any) -> bool:
    """submitit asks sacct, and so would wait for ever where Slurm keeps no accounts."""
    queue = subprocess.run(["squeue", "--all", "--noheader", "--jobs", task.job_id], capture_output=True)
    return b"Invalid job id" in queue.stderr if queue.returncode else not queue.stdout.strip()


def share_cores(config: DictConfig, least_threads: Sequence[int]) -> int | None:
    """Threads per job, where jobs share this machine. A scheduler sets its own limit."""
    jobs = len(least_threads)
    cores, name, launcher = available_cores(), launcher_name(config), config.hydra.launcher
    if name == "JoblibLauncher":
        wanted = launcher.n_jobs if launcher.n_jobs > 0 else cores // max(least_threads) + 1 + launcher.n_jobs
        jobs = launcher.n_jobs = max(1, min(wanted, jobs))
    return max(1, cores // jobs) if name in ("JoblibLauncher", "LocalLauncher") else None


@contextmanager
def _signals_stop_jobs_first() -> Iterator[None]:
    """On Ctrl-C or SIGTERM joblib kills its workers' children outright, so they are let save before that."""
    import psutil

    def stop(number: int, frame: FrameType | None) -> None:
        jobs = []
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if tuple(child.cmdline()[1:3]) == PROGRAM[1:]:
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
