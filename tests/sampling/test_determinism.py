import os

import numpy as np
import pytest

from learnifold import Hubbard, Lattice, parallel
from learnifold.contours.shift import ConstantShift
from learnifold.flow import training_data
from learnifold.sampling import Sampler
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings

MODEL = Hubbard(Lattice.named("tetrahedron"), 3, 6, 16)


def sampler(seed=0, stream=0, **settings):
    settings = HmcSettings(**{"chains": 37, "thermalization": 8, **settings})
    return Sampler(MODEL, ConstantShift(0.8 * MODEL.tangent_shift), settings, seed, stream)


def phases(seed=0, stream=0):
    chain = sampler(seed, stream)
    return chain.advance(chain.start(), 6)[1].phase


@pytest.mark.parametrize(
    "job",
    [
        phases,
        lambda: training_data(MODEL, FlowSettings(samples=150), seed=0).fields,
        lambda: MODEL.gradient(MODEL.gaussian.draw(np.random.default_rng(0), 3001)),
    ],
)
def test_results_are_the_same_bits_on_any_number_of_threads(job, monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "_requested", threads)
        results.append(job())
    np.testing.assert_array_equal(*results)


def test_cutting_a_run_into_blocks_changes_nothing():
    start = sampler().start()
    _, whole = sampler().advance(start, 7, keep_every=3)
    middle, first = sampler().advance(start, 2, keep_every=3)
    _, second = sampler().advance(middle, 5, keep_every=3)
    np.testing.assert_array_equal(whole.phase, np.concatenate([first.phase, second.phase]))
    np.testing.assert_array_equal(whole.fields, np.concatenate([first.fields, second.fields]))
    assert second.kept.tolist() == [1, 4]


def test_seeds_streams_and_chains_all_differ():
    last = np.concatenate([phases(0, 0)[-1], phases(1, 0)[-1], phases(0, 1)[-1]])
    assert len(np.unique(last)) == last.size


@pytest.mark.parametrize("target", [0.6, 0.85])
def test_tuning_reaches_the_target_acceptance(target):
    chain = sampler(chains=64, thermalization=100, target_acceptance=target)
    acceptance = chain.advance(chain.start(), 30)[1].accepted.mean()
    assert target - 0.08 < acceptance < target + 0.15


def test_a_schedulers_limit_caps_the_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.setattr(parallel, "_container_quota", lambda: None)
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK"):
        monkeypatch.delenv(name, raising=False)
    assert parallel.available_cores() == 64
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert parallel.available_cores() == 4
