"""Folders, random streams and threads of the jobs of a sweep. Nothing runs here."""

import os
from unittest.mock import patch

import pytest
from threadpoolctl import threadpool_info

from learnifold import parallel
from learnifold.app import launchers
from learnifold.app.composition import compose, hydra_initialized
from learnifold.app.environment import job_environment
from learnifold.app.overrides import prepare_overrides
from learnifold.app.sweep import ParameterSweep
from learnifold.settings.commands import SAMPLE, TRAIN
from learnifold.settings.config import Config


class Planned(Exception):
    pass


def configs_of(*words, command=SAMPLE):
    def stop(jobs, *others):
        raise Planned

    with hydra_initialized(None), patch("learnifold.app.sweep.run_jobs", stop), pytest.raises(Planned):
        (sweep := ParameterSweep(command, prepare_overrides(command, words, sweep=True))).run()
    assert not any(job.failure for job in sweep.jobs)
    return [job.request.config for job in sweep.jobs]


@pytest.mark.parametrize(
    ("words", "streams"),
    [
        (["replica=range(3,5)"], [(0, 3), (0, 4)]),
        (["seed=1,2"], [(1, 0), (2, 0)]),
        (["nt=8,16", "seed=1,2"], [(1, 0), (2, 0), (1, 1), (2, 1)]),
        (["contour=real,shift", "replica=5"], [(0, 5), (0, 5)]),
    ],
)
def test_sampling_jobs_have_their_own_streams_unless_one_is_stated(words, streams):
    assert [(config.seed, config.replica) for config in configs_of(*words)] == streams


def test_folders_are_named_after_the_swept_values(tmp_path):
    configs = configs_of("lattice=triangle,ring", "flow.sigma_factor=1,2", f"out={tmp_path}", command=TRAIN)
    names = [f"lattice={name}+flow.sigma_factor={x}" for name in ("triangle", "ring") for x in (1, 2)]
    assert [config.out for config in configs] == [str(tmp_path / name) for name in names]
    assert len({config.out for config in configs_of("U=3,3")}) == 2
    assert [c.out for c in configs_of("nt=8,16", f"out={tmp_path}/nt${{nt}}")] == [
        f"{tmp_path}/nt{n}" for n in (8, 16)
    ]


@pytest.mark.parametrize(
    ("words", "least_threads", "at_once", "threads"),
    [
        (["launcher=joblib"], [1] * 2, 2, 4),
        (["launcher=joblib"], [1] * 20, 8, 1),
        (["launcher=joblib"], [4] * 20, 2, 4),
        (["launcher=joblib", "hydra.launcher.n_jobs=3"], [1] * 20, 3, 2),
        (["launcher=submitit_local"], [1] * 4, None, 2),
        (["launcher=slurm"], [1] * 4, None, None),
    ],
)
def test_jobs_share_eight_cores(monkeypatch, words, least_threads, at_once, threads):
    monkeypatch.setattr(launchers, "available_cores", lambda: 8)
    with hydra_initialized(None):
        settings = compose(words)
    assert launchers.share_cores(settings, least_threads) == threads
    assert settings.hydra.launcher.get("n_jobs") == at_once


def test_all_pools_obey_the_scheduler(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    before = dict(os.environ)
    with job_environment(Config(threads=3)):
        assert parallel.thread_count() == 3
        assert {pool["num_threads"] for pool in threadpool_info()} == {3}
        with job_environment(Config()):
            assert (parallel.thread_count(), os.environ["OMP_NUM_THREADS"]) == (1, "1")
            assert {pool["num_threads"] for pool in threadpool_info()} == {1}
    assert os.environ == before
