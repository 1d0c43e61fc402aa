import numpy as np
import pytest

from learnifold.analysis import diagnostics
from learnifold.analysis.advice import Advice
from learnifold.analysis.history import History
from learnifold.analysis.results import estimates
from learnifold.analysis.reweighting import reweighted

KEYS = ("observables/energy", "sites/density", "irreps/charge")


@pytest.fixture
def warnings_of(sums_of):
    """All warnings, as one text, for ensembles given as (observable, phase, accepted)."""

    def collect(*ensembles):
        histories = [History(phase.shape[1]) for _, phase, _ in ensembles]
        for history, (_, phase, accepted) in zip(histories, ensembles, strict=True):
            history.add(phase, accepted)
        sums = [sums_of({KEYS[values.ndim - 2]: values}, phase) for values, phase, _ in ensembles]
        phases = reweighted([history.sums for history in histories])
        results = estimates(sums)
        tiers = {key.split("/")[1]: (result, [s.of(key) for s in sums]) for key, result in results.items()}
        return " ".join(
            diagnostics.history_warnings(histories, (phases.entry(0), phases.entry(1)))
            + diagnostics.mixing_warnings(tiers)
            + diagnostics.measurement_warnings(sums, results)
        )

    return collect


def healthy(rng, shape=(200, 32)):
    return rng.normal(size=shape), rng.normal(size=shape), rng.random(shape) < 0.75


@pytest.mark.parametrize("shape", [(4, 256), (40, 256), (12, 16), (150, 16), (400, 1)])
def test_healthy_runs_are_left_in_peace(warnings_of, shape):
    rng = np.random.default_rng(0)
    for _ in range(3):
        values, phase, accepted = healthy(rng, shape)
        for skewed in (values, values**2, rng.standard_t(4, shape)):
            assert warnings_of((skewed, phase, accepted)) == ""


def test_one_stuck_chain(warnings_of):
    values, phase, accepted = healthy(np.random.default_rng(1))
    accepted[:, 5] = False
    assert "1 of 32 chains are stuck" in warnings_of((values, phase, accepted))


def test_power_consistent_with_zero(warnings_of):
    values, phase, accepted = healthy(np.random.default_rng(2))
    assert "consistent with zero" in warnings_of((values, 10 * phase, accepted))


def test_lopsided_phases(warnings_of):
    values, phase, accepted = healthy(np.random.default_rng(3))
    assert "sin θ" in warnings_of((values, phase + 0.3, accepted))


def test_chains_trapped_in_two_regions(warnings_of):
    values, phase, accepted = healthy(np.random.default_rng(4))
    assert "chains disagree on energy" in warnings_of((values + 2 * (np.arange(32) % 2), phase, accepted))


def test_chains_that_disagree_on_sites_and_not_on_their_sum(warnings_of):
    rng = np.random.default_rng(4)
    _, phase, accepted = healthy(rng)
    values, sides = rng.normal(size=(200, 32, 6)), np.outer(np.arange(32) % 2, [2, -2, 0, 0, 0, 0])
    assert warnings_of((values, phase, accepted)) == ""
    assert warnings_of(((values + sides).sum(axis=2), phase, accepted)) == ""
    assert "chains disagree on density" in warnings_of((values + sides, phase, accepted))


def test_chains_that_began_out_of_equilibrium(warnings_of):
    values, phase, accepted = healthy(np.random.default_rng(5), (40, 256))
    assert "drift in energy" in warnings_of((values + np.exp(-np.arange(40) / 5)[:, None], phase, accepted))


def test_ensembles_that_disagree(warnings_of):
    rng = np.random.default_rng(6)
    first, (values, phase, accepted) = healthy(rng), healthy(rng)
    assert warnings_of(first, (values, phase, accepted)) == ""
    assert "ensembles disagree on energy" in warnings_of(first, (values + 0.2, phase, accepted))


def test_infinite_variance_counts_where_it_is_on_one_side(warnings_of):
    rng = np.random.default_rng(7)
    _, phase, accepted = healthy(rng, (80, 256))
    values = rng.pareto(1.4, phase.shape)
    assert "Heavy tails in energy" in warnings_of((values, phase / 4, accepted))
    assert warnings_of((values * rng.choice([-1, 1], phase.shape), phase / 4, accepted)) == ""


def test_the_heaviest_tails_need_only_lean_to_one_side(warnings_of):
    rng = np.random.default_rng(7)
    _, phase, accepted = healthy(rng, (80, 256))
    values = rng.pareto(0.7, phase.shape) * rng.choice([-1, 1], phase.shape, p=[0.05, 0.95])
    assert "Heavy tails in energy" in warnings_of((values, phase / 4, accepted))


@pytest.mark.parametrize("shape", [(24, 64), (1500, 1)])
def test_a_correlator_that_rare_configurations_dominate(warnings_of, shape):
    rng = np.random.default_rng(10)
    _, phase, accepted = healthy(rng, shape)
    logarithm = rng.normal(size=(*shape, 3, 20))
    assert warnings_of((np.exp(logarithm), phase / 4, accepted)) == ""
    assert "Heavy tails in the correlators charge" in warnings_of(
        (np.exp(3 * logarithm), phase / 4, accepted)
    )


@pytest.mark.parametrize(
    ("setting", "unused", "used"),
    [
        ("contour=auto", {"contour": "real"}, {"contour": "auto"}),
        ("contour=auto", {"contour": "real"}, {"contour": "real", "charge_share": 0}),
        ("zero_mode=integrated", {"zero_mode": "sampled"}, {"zero_mode": "integrated"}),
        ("charge_share=0", {"is_on_site": True}, {"is_on_site": True, "charge_share": 0}),
        ("charge_share=0", {"is_on_site": True}, {"is_on_site": False}),
        ("hmc.radial=true", {"moves": ["hmc"]}, {"moves": ["hmc", "radial"]}),
        ("hmc.jumps=true", {"moves": ["hmc"]}, {"moves": ["hmc", "spin_jumps"]}),
        ("measure.every", {"can_measure_more": True}, {}),
        ("hmc.steps", {}, {"charge_share": 0}),
    ],
)
def test_no_advice_of_a_setting_that_is_in_use_or_does_not_apply(setting, unused, used):
    def all_of(advice):
        return " ".join(getattr(advice, name)() for name in dir(advice) if name.startswith("for_"))

    assert setting in all_of(Advice(**unused))
    assert setting not in all_of(Advice(**used))


def test_too_few_measurements(warnings_of):
    assert "Only 32 configurations" in warnings_of(healthy(np.random.default_rng(8), (1, 32)))


def test_a_measurement_that_is_not_finite(warnings_of):
    values, phase, accepted = healthy(np.random.default_rng(9))
    values[7, 7] = np.nan
    assert "not finite" in warnings_of((values, phase, accepted))
