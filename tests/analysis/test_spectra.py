"""Levels and spectral functions from made-up correlators, whose poles are known."""

import numpy as np
import pytest

from learnifold import Lattice, System
from learnifold.analysis.correlated import Correlated
from learnifold.analysis.effective_energy import effective_energy
from learnifold.analysis.level_fit import fit_level
from learnifold.analysis.levels import fitted_levels, gaps
from learnifold.analysis.maximum_entropy import maximum_entropy
from learnifold.lattice.symmetry import irreps
from learnifold.runs.levels import continuum_level_entries

BETA, NT, BLOCKS = 8.0, 32, 200
TAU = np.linspace(0, BETA, NT + 1)
OMEGA = np.linspace(-8, 8, 401)


def correlator(poles):
    """From {ω: weight}."""
    return sum(weight * np.exp(-TAU * omega) / (1 + np.exp(-BETA * omega)) for omega, weight in poles.items())


def noisy(values, error, rng):
    """Blocks whose mean has this error. Neighbouring times are strongly correlated, as in a run."""
    times = np.arange(values.shape[-1])
    mixing = np.linalg.cholesky(0.9 ** np.abs(times[:, None] - times))
    return values + error * np.sqrt(BLOCKS) * rng.normal(size=(BLOCKS, *values.shape)) @ mixing.T


def measured(poles, error=1e-4):
    return Correlated.from_blocks(noisy(correlator(poles), error, np.random.default_rng(0)), np.ones(BLOCKS))


def assert_finds(level, energy, precision):
    assert level.reason is None
    assert abs(level.energy.value - energy) < 4 * level.energy.dvalue < 4 * precision


def test_a_level_is_found_under_higher_and_backward_running_states():
    curve = measured({1.0: 0.5, 2.5: 0.15, -0.6: 0.35})
    level = fit_level(curve, BETA / NT, 1.5, "level", symmetric=False)
    assert_finds(level, 1.0, 0.02)
    assert 0 < level.range_error < level.energy.dvalue


def test_a_symmetric_level_is_found_above_a_constant():
    curve = measured({0.0: 0.2, 0.9: 0.4, -0.9: 0.4, 3.0: 0.1, -3.0: 0.1})
    assert_finds(fit_level(curve, BETA / NT, 1.5, "level", symmetric=True), 0.9, 0.03)


@pytest.mark.parametrize(
    ("energy", "error", "zigzag", "reason"),
    [
        (0.0, 1e-4, 0, "does not fall"),
        (9.0, 1e-2, 0, "stand out of the noise"),
        (0.15, 1e-4, 0, "too near zero"),
        (1.0, 1e-4, 1e-3, "no fit"),
    ],
)
def test_what_the_data_do_not_determine_has_a_reason(energy, error, zigzag, reason):
    curve = measured({energy: 1.0}, error)
    curve.value[::2] += zigzag
    assert reason in fit_level(curve, BETA / NT, 1.5, "level", symmetric=False).reason


def test_the_eigenvalue_problem_separates_copies_of_an_irrep():
    """Free electrons on two stacked triangles, seen in the multiplets of another hopping of that symmetry."""
    triangle, rng = 1 - np.eye(3), np.random.default_rng(0)

    def stacked(first, second, between):
        return np.block([[first * triangle, between * np.eye(3)], [between * np.eye(3), second * triangle]])

    system = System(Lattice.from_hopping(stacked(0.6, 1.8, 0.05)), 1.0, BETA, NT)
    multiplets = irreps(system.lattice.hopping)
    energies, vectors = np.linalg.eigh(-stacked(1.2, 1.2, 0.5))
    green = np.einsum("xk,yk,kt->xyt", vectors, vectors, [correlator({energy: 1.0}) for energy in energies])
    sums = {
        "single_particle": green[..., :-1],
        "single_hole": green[..., :0:-1],
        "charge": 1 + 0 * green[..., 1:],
    }
    sums = {f"matrices/{name}": noisy(values, 1e-4, rng) for name, values in sums.items()}
    projectors = [each.vectors @ each.vectors.T / each.vectors.shape[1] for each in multiplets]
    sums |= {
        k.replace("matrices", "irreps"): np.einsum("mxy,bxyt->bmt", projectors, v) for k, v in sums.items()
    }
    sums["irreps/spin"] = sums["irreps/charge"]

    levels = fitted_levels(system, multiplets, lambda key: (sums[key], np.ones(BLOCKS)), sums)
    assert [each.label for each in multiplets] == ["1a.1", "1a.2", "2a.1", "2a.2"]
    for level, energy in zip(
        levels["removal"][:2] + levels["addition"][2:], (2.9, 1.9, 0.7, 1.7), strict=True
    ):
        assert_finds(level, energy, 0.03)
    assert_finds(gaps(levels)["charge"], 0.7 + 1.9, 0.03)
    assert gaps(levels)["spin"].reason and "nearly full" in levels["addition"][0].reason

    del sums["matrices/single_particle"]
    without = fitted_levels(system, multiplets, lambda key: (sums[key], np.ones(BLOCKS)), sums)
    assert "no matrices" in without["addition"][3].reason


def test_levels_reach_the_continuum_from_their_own_mu_and_the_gaps_follow_them():
    def part(delta, mu, lowest_spin):
        def entry(*values):
            reasons = [None if np.isfinite(value) else "noise" for value in values]
            return {"value": np.array(values) + delta**2, "error": np.full(2, 0.01), "reason": reasons}

        levels = {"addition": entry(np.nan, 2 - mu), "removal": entry(1 + mu, np.nan)}
        levels |= {"charge": entry(np.nan, np.nan), "spin": entry(lowest_spin, 3)}
        gaps = {"charge": {"error": 0.02, "reason": None}, "spin": {"error": 0.01, "reason": None}}
        return {"system": {"mu": mu}, "levels": levels, "gaps": gaps}

    system = System(Lattice.named("two_sites"), 1.0, BETA, NT, mu=0.3)
    found = continuum_level_entries([part(0.5, 0.1, np.nan), part(0.25, 0.3, 1)], [0.5, 0.25], system)
    added, gap = found["levels"]["addition"], found["gaps"]["charge"]
    assert (added["value"][1], added["reason"].tolist()) == (pytest.approx(1.7), ["noise", None])
    assert (gap["value"], gap["error"]) == pytest.approx((3, 2 * added["error"][1]))
    assert found["gaps"]["spin"]["reason"] == "fewer than two nt determine it"


@pytest.mark.parametrize("nt", [8, 9])
def test_the_cosh_form_is_flat_for_one_level(nt):
    energies = effective_energy(np.cosh(0.7 * (np.arange(nt) - nt / 2)), 0.5, symmetric=True)
    assert np.isnan(energies).sum() == nt % 2  # Across β/2 the ratio is 1 at any energy.
    assert energies[~np.isnan(energies)] == pytest.approx(1.4)


def peaks(spectrum):
    inner = spectrum[1:-1]
    return OMEGA[1:-1][(inner > spectrum[2:]) & (inner > spectrum[:-2]) & (inner > 0.05 * spectrum.max())]


def test_maximum_entropy_finds_the_poles_and_their_weights():
    found = maximum_entropy(measured({-1.5: 0.3, 0.8: 0.7}), BETA, OMEGA, symmetric=False)
    assert peaks(found.value) == pytest.approx([-1.5, 0.8], abs=0.06)
    weights = [np.trapezoid(found.value * side, OMEGA) for side in (OMEGA < 0, OMEGA > 0)]
    assert weights == pytest.approx([0.3, 0.7], abs=0.005)
    assert found.chi_squared < 2.5 * found.times


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("centre", [1.0, 2.0])
def test_the_stated_resolution_is_where_two_peaks_merge(centre, symmetric):
    def reconstructed(distance):
        poles = {centre - distance / 2: 0.5, centre + distance / 2: 0.5}
        poles |= {-omega: weight for omega, weight in poles.items() if symmetric}
        return maximum_entropy(measured(poles), BETA, OMEGA, symmetric=symmetric)

    resolution = np.interp(centre, OMEGA, reconstructed(1.0).resolution)
    counts = [(peaks(reconstructed(factor * resolution).value) > 0).sum() for factor in (0.25, 1.5)]
    assert counts == [1, 2]
