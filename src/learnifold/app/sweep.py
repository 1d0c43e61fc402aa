"""A parameter sweep. Hydra's sweeper proposes the jobs; here each gets its folder, and fails on its own."""

import logging
import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus

from learnifold.app.composition import compose, config_errors
from learnifold.app.launchers import Job, hydra_context, launcher_name, require_launcher, run_jobs
from learnifold.app.overrides import is_swept, key_and_value, key_of, quoted
from learnifold.app.request import Request, new_folder
from learnifold.errors import InputError
from learnifold.runs.summary_text import shown_path, sweep_text, with_error
from learnifold.settings.checks import user_path
from learnifold.settings.commands import HOUSEKEEPING_KEYS, SAMPLE, TRAIN, Command

_WINNER_REPLICA = 100_000  # A random stream that no job of the search has.
_PASSED_ON_TO_WINNER = ("hmc", "analysis", "seed", "cache", *HOUSEKEEPING_KEYS)


class ParameterSweep:
    """To Hydra's sweeper, this is its launcher."""

    def __init__(self, command: Command, overrides: Sequence[str], config_folder: Path | None = None) -> None:
        self.command, self.overrides, self.config_folder = command, list(overrides), config_folder
        self.swept = [word for word in overrides if is_swept(word)]
        self.config = compose([word for word in overrides if word not in self.swept])
        self.is_search = not self.config.hydra.sweeper._target_.endswith(".BasicSweeper")
        self.root = new_folder(f"{command.name}-sweep")
        self.jobs: list[Job] = []
        self._streams, self._names = Counter[int](), Counter[str]()

    def is_wanted(self, multirun: bool) -> bool:
        """A launcher or hydra.mode=MULTIRUN counts as -m. A launched job has hydra.mode=RUN."""
        mode = getattr(self.config.hydra.mode, "name", None)
        if multirun or mode == "MULTIRUN" or (mode is None and launcher_name(self.config) is not None):
            return True
        if self.swept:
            raise InputError(
                f"{self.swept[0]} names several values. Add -m to run each of them. A list is written in "
                "brackets, as [1,2], and a decimal number with a point."
            )
        return False

    def run(self) -> int:
        """Runs all jobs that can run, reports, and returns the worst exit code."""
        if self.is_search and (
            self.command not in (TRAIN, SAMPLE) or self.config.hydra.sweeper.get("storage")
        ):
            raise InputError("A search raises the Σ of train or sample, and keeps its study in memory.")
        require_launcher(self.config)
        # The sweeper's own files would repeat a password of tracking.uri, and the biased best Σ.
        with tempfile.TemporaryDirectory() as scratch:
            self.config.hydra.sweep.dir = scratch
            with config_errors():
                sweeper: Any = Plugins.instance().instantiate_sweeper(
                    hydra_context=hydra_context(), task_function=print, config=self.config
                )
                logging.getLogger("optuna").setLevel(logging.WARNING)
                getattr(sweeper, "sweeper", sweeper).launcher = self  # Plugins wrap their implementation.
                sweeper.sweep(self.overrides)
        self._report(finished := [job for job in self.jobs if job.summary])
        if self.is_search and finished:
            return self._measure_winner(max(finished, key=_power))
        return max((job.failure.code for job in self.jobs if job.failure), default=0)

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        """Runs a batch of jobs, and gives the sweeper the Σ of each, which is 0 for a failure."""
        jobs = self._prepare(job_overrides)
        refused = [job for job in jobs if job.failure]
        if not self.jobs and len(refused) == len(jobs):
            raise InputError("\n".join(dict.fromkeys(job.failure.message for job in jobs if job.failure)))
        for job in refused:
            job.show_failure()
        self.jobs += jobs
        print(f"Running {len(jobs) - len(refused)} of {len(jobs)} jobs in {shown_path(self.root)}")
        run_jobs([job for job in jobs if not job.failure], self.config, self.root)
        return [JobReturn(status=JobStatus.COMPLETED, _return_value=_power(job)) for job in jobs]

    def _prepare(self, batch: Sequence[Sequence[str]]) -> list[Job]:
        stated = {key_of(word) for word in self.overrides}
        swept = {*map(key_of, self.swept), *(set(self.config.hydra.sweeper.get("params") or ()) - stated)}
        fixed = [word for word in self.overrides if key_of(word) not in swept]
        shown = _rounded if self.is_search else str
        jobs = [Job([shown(word) for word in words if key_of(word) in swept]) for words in batch]
        for job in jobs:
            with job.failing_alone():
                job.request = Request.compose(self.command, [*job.point, *fixed], self.config_folder)
        self._give_folders(jobs)
        return jobs

    def _give_folders(self, jobs: Sequence[Job]) -> None:
        outs = [job.request.config.out for job in jobs if not job.failure]
        # An `out` that differs from job to job, such as out='run-${seed}', is used as it is.
        is_single = len(jobs) == 1 and not self.is_search
        as_stated = None not in outs and len(set(outs)) == len(outs) and (len(outs) > 1 or is_single)
        if len(set(outs)) == 1 and outs[0] is not None:
            self.root = user_path(outs[0])

        names = [_folder_name(job.point) for job in jobs]
        self._names.update(name.lower() for name in names)
        for number, (job, name) in enumerate(zip(jobs, names, strict=True), len(self.jobs)):
            if job.failure:
                continue
            request = job.request
            name = name if name and self._names[name.lower()] == 1 else f"{name}+{number}".lstrip("+")
            parent = self.root if request.config.out is None else user_path(request.config.out)
            folder = parent if as_stated else parent / name
            job.request = self._with_stream(request.with_keys(out=str(folder)))
            with job.failing_alone():
                job.request.check()

    def _with_stream(self, request: Request) -> Request:
        """Sampling jobs of one seed each get a random stream of their own. A resumed one has its own."""
        config = request.config
        replica = self._streams[config.seed]
        self._streams[config.seed] += 1
        resumes = config.resume and Path(str(config.out), "ensemble.h5").exists()
        needed = self.command is SAMPLE and replica and "replica" not in request.stated and not resumes
        return request.with_keys(replica=replica) if needed else request

    def _report(self, finished: Sequence[Job]) -> None:
        from learnifold.app.tracking.sweep import record_sweep
        from learnifold.runs.parameter_sweep import sweep_point, write_sweep

        print("\n" + sweep_text([(job.label, job.outcome) for job in self.jobs]))
        if len(finished) > 1:
            config = finished[0].request.config
            points = [sweep_point(dict(map(key_and_value, job.point)), job.summary) for job in finished]
            plots = write_sweep(self.root, points, plots=config.analysis.plots)
            verdict = record_sweep(config.tracking, self.root, {job.folder: job.point for job in finished})
            files = (self.root / "sweep.csv", *plots, *self.root.glob("power.png"))
            print(f"\n{verdict}".rstrip() + "\nAll jobs together:", *map(shown_path, files))

    def _measure_winner(self, best: Job) -> int:
        """The highest of many noisy values is partly luck, so the winner's Σ comes from a fresh run."""
        words, fresh = list(best.request.overrides), Job(["winner"])
        if self.command is TRAIN:
            words = [word for word in words if key_of(word).partition(".")[0] in _PASSED_ON_TO_WINNER]
            words.append(f"ckpt={quoted(str(best.folder))}")
        name = quoted(f"fresh run of the search's winner: {best.label}")
        fresh.request = Request.compose(
            SAMPLE, [f"tracking.name={name}", *words], self.config_folder
        ).with_keys(out=str(self.root / "winner"), replica=_WINNER_REPLICA, resume=False, overwrite=True)
        run_jobs([fresh], self.config, self.root)
        if fresh.failure:
            return fresh.failure.code
        power, shift = fresh.summary["statistical_power"], fresh.summary.get("baselines", {}).get("shift")
        beside = f", beside {with_error(shift)} on the best constant shift" if shift else ""
        print(f"\nThe search chose {shown_path(best.folder)}.")
        print(f"A fresh run gives Σ = {with_error(power)}{beside}.")
        return 0


def _power(job: Job) -> float:
    return job.summary.get("statistical_power", {}).get("value") or 0.0


def _rounded(word: str) -> str:
    """A search proposes 17 digits, which would stand in every folder's name and table."""
    return re.sub(r"(?<==)-?\d+\.\d+(e-\d+)?$", lambda number: f"{float(number[0]):.3g}", word)


def _folder_name(point: Sequence[str]) -> str:
    """Such as flow.tmax=0.03+seed=1."""
    words = (re.sub(r"[^\w.=-]+", "_", word.lstrip("+").replace("'", ""))[-100:] for word in point)
    return "+".join(words)[-200:]
