import numpy as np
import pytest

from learnifold.analysis import diagnostics
from learnifold.analysis.history import History
from learnifold.analysis.results import estimates
from learnifold.analysis.reweighting import reweighted


@pytest.fixture
def warnings_of(sums_of):
    """All warnings, as one text, for ensembles given as (observable, phase, accepted)."""

    def collect(*ensembles):
        histories = [History(phase.shape[1]) for _, phase, _ in ensembles]
        for history, (_, phase, accepted) in zip(histories, ensembles, strict=True):
            history.add(phase, accepted)
        sums = [
            sums_of({"sites/spin" if values.ndim > 2 else "observables/energy": values}, phase)
            for values, phase, _ in ensembles
        ]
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


def test_too_few_measurements(warnings_of):
    assert "Only 32 configurations" in warnings_of(healthy(np.random.default_rng(8), (1, 32)))


def test_a_measurement_that_is_not_finite(warnings_of):
    values, phase, accepted = healthy(np.random.default_rng(9))
    values[7, 7] = np.nan
    assert "not finite" in warnings_of((values, phase, accepted))
