import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.continuum import extrapolate
from learnifold.analysis.effective_energy import measured_effective_energy
from learnifold.analysis.export import pyerrors_observables
from learnifold.analysis.results import estimates
from learnifold.analysis.sums import sums_bytes
from learnifold.settings.analysis import AnalysisSettings

GAMMA, BOOTSTRAP = AnalysisSettings(), AnalysisSettings(errors="bootstrap", resamples=200)


@given(st.integers(1, 70), st.integers(1, 9), st.integers(1, 9), st.integers(1, 6), st.integers(1, 20))
def test_cells_hold_the_sums_that_their_definition_says(rows, chains, lanes, bins, piece):
    rng = np.random.default_rng(rows)
    values, weights = rng.normal(size=(rows, chains, 2)), rng.normal(size=(rows, chains))
    sums = BinnedSums(2, chains, lanes, bins)
    for row in range(0, rows, piece):
        for chain in range(0, chains, 4):
            part = slice(row, row + piece), slice(chain, chain + 4)
            sums.add(row, values[part], weights[part], chain)
    expected = np.zeros_like(sums.values)
    for row, chain in np.ndindex(rows, chains):
        expected[row // sums.width, chain % sums.lanes] += values[row, chain]
    assert len(sums.values) <= bins
    assert sums.bin_rows.sum() == rows
    np.testing.assert_allclose(sums.values, expected, atol=1e-12)
    np.testing.assert_allclose(sums.products, (values * weights[..., None]).sum(axis=(0, 1)), atol=1e-12)


@pytest.mark.parametrize(
    ("rows", "chains", "tau_int", "settings"),
    [
        (12, 256, 4, GAMMA),
        (40, 16, 20, GAMMA),
        (300, 16, 3, GAMMA),
        (50, 100, 2, GAMMA),
        (1500, 1, 5, GAMMA),
        (40, 32, 10, BOOTSTRAP),
        (1500, 1, 2, BOOTSTRAP),
    ],
)
def test_pulls_of_a_mean_have_unit_width(gaussian_chains, sums_of, rows, chains, tau_int, settings):
    values = gaussian_chains(np.random.default_rng(0), (rows, chains, 500), tau_int)
    result = estimates([sums_of({"correlators/x": values}, np.zeros((rows, chains)))], settings)[
        "correlators/x"
    ]
    assert np.std(result.value / result.error) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("settings", [GAMMA, BOOTSTRAP])
def test_reweighting_a_complex_gaussian(gaussian_chains, sums_of, settings):
    """With the weight e^{−x²/2 + ix}, ⟨x²⟩ = 0. Only correlated errors cancel in the offset."""
    rng, pulls = np.random.default_rng(1), []
    for _ in range(100):
        x = gaussian_chains(rng, (16, 64), tau_int=2)
        result = estimates([sums_of({"observables/o": 50 + x**2}, x)], settings)["observables/o"]
        pulls.append(result.entry().pull(50))
        assert result.error < 0.5
    assert abs(np.mean(pulls)) < 0.4
    assert np.std(pulls) == pytest.approx(1, abs=0.2)


def test_merging_unlike_ensembles_equals_pooling_their_samples(sums_of):
    rng = np.random.default_rng(2)
    parts = [
        (rng.normal(size=(*shape, 200)), rng.normal(size=shape)) for shape in [(30, 64), (700, 1), (90, 5)]
    ]
    ensembles = [sums_of({"correlators/x": values}, phase) for values, phase in parts]
    result = estimates(ensembles, GAMMA)["correlators/x"]
    weights = np.cos(np.concatenate([phase.ravel() for _, phase in parts]))
    samples = np.concatenate([values.reshape(-1, 200) for values, _ in parts])
    np.testing.assert_allclose(result.value, weights @ samples / weights.sum(), atol=1e-12)
    assert result.error.mean() == pytest.approx(np.linalg.norm(weights) / weights.sum(), rel=0.07)


def test_every_tier_reports_its_own_entries_with_their_autocorrelation(gaussian_chains, sums_of):
    rng = np.random.default_rng(3)
    shapes = {"matrices/m": (2, 2, 30), "irreps/i": (2, 30), "observables/o": ()}
    values = {key: len(key) + gaussian_chains(rng, (600, 32, *shape), 3) for key, shape in shapes.items()}
    for key, result in estimates([sums_of(values, np.zeros((600, 32)))], GAMMA).items():
        np.testing.assert_allclose(result.value, values[key].mean(axis=(0, 1)))
        assert result.tau_int.mean() == pytest.approx(3, rel=0.25)
        assert result.r_hat.mean() == pytest.approx(np.sqrt(1 + 5 / 300), abs=0.004)


def test_the_sums_of_c60_at_64_slices_stay_small():
    shapes = {"matrices/a": (60, 60, 64), "matrices/b": (60, 60, 64), "irreps/all": (22 * 16, 64)}
    assert sums_bytes(shapes) < 1e8


def test_effective_energies_cancel_the_noise_that_neighbouring_times_share(sums_of):
    rng = np.random.default_rng(4)
    decay = np.exp(-1.5 * 0.25 * np.arange(300))
    values = decay * (1 + rng.normal(size=(40, 64, 1, 1)) + 0.01 * rng.normal(size=(40, 64, 1, 300)))
    sums = sums_of({"irreps/c": values}, np.zeros((40, 64)))
    value, error = measured_effective_energy([sums], "irreps/c", 0.25, GAMMA)
    assert error.max() < 0.002
    assert np.std((value - 1.5) / error) == pytest.approx(1, abs=0.15)


def test_pyerrors_gets_the_same_values_and_their_correlations(sums_of):
    rng = np.random.default_rng(5)
    shared, phases = rng.normal(size=(2, 2, 30, 64))
    ensembles = [sums_of({"sites/x": x[..., None] + [1, 3]}, p) for x, p in zip(shared, phases, strict=True)]
    first, second = pyerrors_observables(ensembles, ["a", "b"], ["sites/x"])["sites/x"]
    value, weights = estimates(ensembles, GAMMA)["sites/x"].value[0], np.cos(phases)
    by_chain = (weights * (shared + 1 - value)).sum(axis=1)
    error = np.sqrt(64 * by_chain.var(axis=1, ddof=1).sum()) / weights.sum()
    assert (first.value, first.dvalue) == pytest.approx((value, error))
    difference = second - first
    difference.gamma_method(S=0)
    assert (difference.value, difference.dvalue) == pytest.approx((2, 0), abs=1e-12)


@pytest.mark.parametrize("chains", [1, 48, 200])
def test_results_of_separate_exports_can_be_combined(sums_of, chains):
    values, phase = np.random.default_rng(6).normal(size=(2, 256, chains))
    sums = sums_of({"observables/x": values, "sites/x": values[..., None] + [1, 3]}, phase)
    number, array = (pyerrors_observables([sums], ["a"], [key])[key] for key in ("observables/x", "sites/x"))
    difference = array[1] - number
    difference.gamma_method(S=0)
    assert (difference.value, difference.dvalue) == pytest.approx((3, 0), abs=1e-12)


def test_an_export_says_where_its_blocks_are_not_the_usual_ones(sums_of):
    values = np.random.default_rng(6).normal(size=(4, 64, 2))
    sums = sums_of({"observables/x": values[..., 0], "sites/x": values}, np.zeros((4, 64)))
    sums.parts["equal_time"].tiers["arrays"].thin(16, 1)
    with pytest.warns(UserWarning, match="16 blocks, where others have 64"):
        pyerrors_observables([sums], ["a"], ["sites/x"])


@pytest.mark.parametrize(
    ("rows", "chains", "tau_int"), [(200, 1, 10), (200, 1, 0.5), (3000, 1, 10), (100, 3, 8)]
)
def test_few_short_chains_get_their_whole_error(gaussian_chains, sums_of, rows, chains, tau_int):
    values = gaussian_chains(np.random.default_rng(7), (rows, chains, 300), tau_int)
    sums = sums_of({"sites/x": values}, np.zeros((rows, chains)))
    lags = np.abs(np.subtract.outer(np.arange(rows), np.arange(rows)))
    expected = np.sqrt((((2 * tau_int - 1) / (2 * tau_int + 1)) ** lags).mean() / chains)
    exported = [entry.dvalue for entry in pyerrors_observables([sums], ["a"], ["sites/x"])["sites/x"]]
    for errors in (exported, estimates([sums], BOOTSTRAP)["sites/x"].error):
        assert np.sqrt(np.square(errors).mean()) == pytest.approx(expected, rel=0.12)


def test_continuum_fit_equals_polyfit():
    deltas, errors = np.array([0.5, 0.25, 0.2, 0.1]), np.array([0.01, 0.02, 0.015, 0.04])
    values = 2 - 3 * deltas**2 + errors * np.random.default_rng(6).normal(size=4)
    fit = extrapolate(deltas, values, errors)
    line, covariance = np.polyfit(deltas**2, values, 1, w=1 / errors, cov="unscaled")
    assert (fit.slope, fit.value, fit.error) == pytest.approx((*line, np.sqrt(covariance[1, 1])))
    assert fit.chi_squared == pytest.approx(np.sum(((np.polyval(line, deltas**2) - values) / errors) ** 2))
