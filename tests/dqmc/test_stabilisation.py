"""A run watches its rounding errors, and acts on them."""

import numpy as np

from learnifold import HmcSettings, Lattice, System
from learnifold.dqmc import SpinField, stabilisation
from learnifold.sampling import Sampler


def run(model):
    sampler = Sampler(model, None, HmcSettings(chains=8, thermalization=64, jumps=False), seed=0)
    return model.diagnostics(sampler.advance(sampler.start(), 10)[0].memory)


def test_segments_that_are_too_long_are_shortened():
    model = SpinField(System(Lattice.named("tetrahedron"), 4, 9, 72))
    model.longest_segment = 36
    rng = np.random.default_rng(0)
    assert model.engine.passes(model.draw(rng, 8), 2, 36, rng).error.mean() > 1e-3
    entry, warnings = run(model)
    assert entry["slices_between"] < 24
    assert (entry["mean_error"] < 1e-5, warnings) == (True, [])


def test_errors_that_stay_large_are_reported(monkeypatch):
    monkeypatch.setattr(stabilisation, "TARGET_ERROR", 1e30)
    model = SpinField(System(Lattice.named("tetrahedron"), 4, 9, 72))
    model.longest_segment = 36
    assert "Rounding errors" in run(model)[1][0]


def test_a_cold_doped_run_without_splices_says_that_it_may_be_stuck():
    doped, half_filled = (SpinField(System(Lattice.named("two_sites"), 8, 8, 32, mu)) for mu in (3, 0))
    assert "may be stuck" in run(doped)[1][0]
    assert run(half_filled)[1] == []
