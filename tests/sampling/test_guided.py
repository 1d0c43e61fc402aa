"""Contours whose chains run on a guide, and whose weights therefore have a modulus."""

import h5py
import numpy as np
import pytest

from learnifold import (
    AnalysisSettings,
    HmcSettings,
    Hubbard,
    Lattice,
    MeasureSettings,
    System,
    analyze,
    sample,
)
from learnifold.analysis import statistical_power
from learnifold.analysis.history import History, evenness, running_power
from learnifold.contours.shift import ConstantShift
from learnifold.measure import Measurement
from learnifold.sampling import Sampler
from learnifold.selection import Cost, pilot_run
from learnifold.selection.cost import guide_trial, rate_guide
from learnifold.selection.trial import Trial
from learnifold.training.gain import measure_gain
from tests.seeds import SEED

# One site on one slice has two variables, so all integrals are known on a grid.
SITE = Hubbard(Lattice.from_hopping([[0.0]]), U=2.0, beta=1.5, nt=1, mu=0.6, charge_share=0.6)
GRID = np.stack(np.meshgrid(*[np.arange(-15, 15, 0.05)] * 2), axis=-1).reshape(-1, 1, 2)
DIMER = System(Lattice.named("chain", size=2), U=2.0, beta=1.0, nt=4, mu=0.8)
FIELDS = {"zero_mode": "sampled", "charge_share": 0.6}
QUIET = AnalysisSettings(plots=False)


class Wavy:
    """An imaginary part of the height moves Re φ, which makes the moduli uneven."""

    def __init__(self, height=0.5, shift=0.0, guide=None):
        self.height, self.shift, self.guide = height, shift, guide

    def embed(self, x):
        field = x + 1j * (self.shift + self.height * np.cos(x))
        return field, lambda gradient: (gradient * (1 - 1j * self.height * np.sin(x))).real

    def log_det(self, x):
        return np.log(1 - 1j * self.height * np.sin(x)).sum(axis=(1, 2))


def weights_on(contour):
    return np.exp(contour.log_det(GRID) - SITE.action(contour.embed(GRID)[0]))


@pytest.mark.parametrize(
    ("guide", "thin"), [(ConstantShift(), 1), (ConstantShift([0.3, 0]), 3), (Wavy(0.2), 2)]
)
def test_power_gain_and_evenness_are_those_of_the_contour(guide, thin):
    contour, shift = Wavy(0.5 + 0.4j, np.array([0.5, 0]), guide), np.zeros(2)
    run = pilot_run(SITE, contour, HmcSettings(16_000 * thin, 64, 20, thin=thin), SEED)
    own, of_guide, of_plane = (weights_on(each) for each in (contour, guide, ConstantShift(shift)))

    assert abs(run.power.pull(own.sum().real / np.abs(own).sum())) < 4 and run.power.error < 0.005
    gain = measure_gain(SITE, contour, run, shift, SEED, fields=4000)
    assert abs(gain.pull(np.abs(of_plane).sum() / np.abs(own).sum())) < 4 and gain.error < 0.01
    history = History(64)
    history.add(run.phase, run.accepted)
    known = np.abs(own).sum() ** 2 / (np.abs(own**2 / of_guide).sum() * np.abs(of_guide).sum())
    assert evenness([history]) == pytest.approx(known, abs=0.02) and known < 0.96
    assert running_power([history.sums])[-1, :2] == pytest.approx([run.phase.size, run.power.value])


def test_the_chains_are_those_of_the_guide_whatever_spikes_the_contour_has():
    class Spiked(Wavy):
        def log_det(self, x):
            return super().log_det(x) + 30 * (np.abs(x[:, 0, 0]) < 0.1)

    def block(contour):
        sampler = Sampler(SITE, contour, HmcSettings(chains=16, thermalization=8, thin=2), SEED)
        return sampler.advance(sampler.start(), 20, keep_every=1)[1]

    guided, plane = block(Spiked(guide=ConstantShift())), block(ConstantShift())
    np.testing.assert_array_equal(guided.fields.real, plane.fields.real)
    assert guided.phase.imag.min() < -25


def test_a_field_whose_weight_cannot_be_computed_counts_for_nothing():
    class Holed(Wavy):
        def log_det(self, x):
            return np.where(x[:, 0, 0] > 1, np.nan, super().log_det(x))

    sampler = Sampler(SITE, Holed(guide=ConstantShift()), HmcSettings(chains=16, thermalization=8), SEED)
    block = sampler.advance(sampler.start(), 20, keep_every=1)[1]
    np.testing.assert_array_equal(np.abs(np.exp(1j * block.phase)) < 1e-300, block.fields.real[..., 0, 0] > 1)
    assert np.isfinite(statistical_power(block.phase).error)


def test_a_stored_run_is_exact_and_keeps_its_weights_when_resumed_and_analysed(tmp_path):
    def run(name, trajectories):
        hmc, contour = HmcSettings(trajectories, 32, 20), Wavy(0.1 + 0.1j, guide=ConstantShift())
        options = {"hmc": hmc, "out": tmp_path / name, "resume": True, "seed": SEED, "analysis": QUIET}
        return sample(DIMER, contour=contour, **FIELDS, **options).summary

    whole = run("whole", 16_000)
    assert whole["evenness"] < 0.9 and whole["measured_every"] == 1
    for name in ("charge", "double_occupancy", "energy"):
        assert abs(whole["observables"][name]["pull"]) < 4 and whole["observables"][name]["error"] < 0.02
    run("parts", 3200)
    assert run("parts", 16_000)["observables"] == whole["observables"]

    with h5py.File(tmp_path / "whole" / "ensemble.h5") as file:
        later = statistical_power(file["phase"][1:])
    again = analyze(tmp_path / "whole", out=tmp_path / "again", discard=1, analysis=QUIET).summary
    assert again["statistical_power"]["value"] == pytest.approx(later.value)
    energy = whole["observables"]["energy"]
    assert again["observables"]["energy"]["value"] == pytest.approx(energy["value"], abs=energy["error"] / 4)


def test_a_contour_far_from_its_guide_says_so():
    contour = Wavy(0.6j, guide=ConstantShift())
    summary = sample(DIMER, contour=contour, **FIELDS, hmc=HmcSettings(3200, 32, 20), analysis=QUIET).summary
    assert any(warning.startswith("The weights are uneven") for warning in summary["warnings"])


def test_the_cost_of_the_guide_is_that_of_a_run_of_its_own(monkeypatch):
    """Both runs are given one second, since speed is no matter for a test."""
    monkeypatch.setattr(Trial, "seconds", property(lambda self: 1.0, lambda self, value: None), raising=False)
    model, guide = Hubbard.from_system(DIMER.replace(beta=2.0), **FIELDS), ConstantShift()
    contour = Wavy(0.1j, np.repeat([0.15, 0], 2), guide)
    sampler = Sampler(model, contour, HmcSettings(chains=32, thermalization=20), SEED)
    guided = Trial(sampler, Measurement(model, MeasureSettings(time_displaced=False))).run(800)
    own, found = Cost.of(guide_trial(guided, guide, SEED, 400)), rate_guide(guided, guide, SEED)
    assert found.value == pytest.approx(own.value, rel=0.1)
    assert abs(found.power.pull(own.power.value)) < 8
    assert guided.power.value > 1.1 * own.power.value
