"""Continuum limits on square lattices against published values. `pytest -s -m slow` prints the figures.

The publications count E = K + U·Σ n↑n↓, which is less than our energy by U·(sites − electrons)/2.
"""

import numpy as np
import pytest

from learnifold import (
    AnalysisSettings,
    HmcSettings,
    Lattice,
    MeasureSettings,
    System,
    analyze,
    sample,
    to_pyerrors,
)
from learnifold.analysis import Estimate
from learnifold.analysis.continuum import extrapolate
from tests.seeds import SEED

pytestmark = pytest.mark.slow

QUIET = {"measure": MeasureSettings(time_displaced=False), "analysis": AnalysisSettings(plots=False)}


def continuum(folder, lattice, U, beta, slices, filling, passes):
    """The published kind of energy per site, and the double occupancy."""
    hmc = HmcSettings(trajectories=passes, chains=16, thermalization=40)
    for nt in slices:
        sample(
            System(lattice, U, beta, nt), filling=filling, hmc=hmc, seed=SEED, out=folder / str(nt), **QUIET
        )
    return limits([folder / str(nt) for nt in slices], filling)


def limits(runs, filling):
    summary = analyze(runs, **QUIET).summary
    system, keys = System.from_dict(summary["system"]), ("density", "double_occupancy")
    density, double = (Estimate(*(summary["observables"][k][f] for f in ("value", "error"))) for k in keys)
    energies = []
    for run in runs:
        energy, electrons = to_pyerrors(run, ["observables/energy", "observables/density"]).values()
        energies.append(energy / system.nx - system.interaction[0, 0] * (1 - electrons) / 2)
        energies[-1].gamma_method()
    deltas = [system.beta / int(nt) for nt in summary["by_nt"]]
    fit = extrapolate(deltas, [each.value for each in energies], [each.dvalue for each in energies])
    energy = Estimate(float(fit.value), float(fit.error))
    print(
        f"\n{system!r}; Σ {summary['by_nt'][str(system.nt)]['statistical_power']['value']:.3f}",
        f"  density {density}, E {energy} (χ² {fit.chi_squared:.1f}), D {double}",
        *summary["warnings"],
        sep="\n",
    )
    assert abs(density.value - filling) < 0.001 + 9 * density.error
    return energy, double


@pytest.mark.parametrize(
    ("next_hopping", "U", "filling", "beta", "slices", "passes", "energy", "double_occupancy"),
    [
        (0, 4, 1, 2, (12, 16, 32), 4000, -0.7052, 0.1359),
        (0, 4, 0.875, 2, (12, 16, 32), 4000, -0.9036, 0.0890),
        (0, 8, 0.8, 2, (20, 28, 48), 4000, -0.760, 0.0270),
        (-0.2, 4, 0.875, 4, (24, 32, 64), 2000, -0.948, 0.0901),
    ],
)
def test_the_bulk(tmp_path, next_hopping, U, filling, beta, slices, passes, energy, double_occupancy):
    """LeBlanc et al., Phys. Rev. X 5, 041041 (2015), by the dynamical cluster approximation (CC BY 4.0).

    Their cluster sizes and methods differ by up to 0.01 in the energy and 0.001 in the double occupancy.
    """
    lattice = Lattice.named("square", [8, 8], next_hopping=next_hopping)
    found = continuum(tmp_path, lattice, U, beta, slices, filling, passes)
    for ours, theirs, spread in zip(found, (energy, double_occupancy), (0.01, 0.001), strict=True):
        assert ours.error < spread / 2
        assert abs(ours.value - theirs) < spread + 2 * ours.error


def test_the_half_filled_six_by_six(tmp_path):
    """The documentation of ALF gives −29.741(7), with a symmetric step of 1/32."""
    energy, _ = continuum(tmp_path, Lattice.named("square", [6, 6]), 4, 5, (40, 56, 120), 1, 8000)
    assert 36 * energy.error < 0.05
    assert abs(36 * energy.value + 29.741) < 4 * np.hypot(36 * energy.error, 0.007)
