"""The entry `spectral_functions` of summary.json, on the energies `omega`."""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import chdtrc

from learnifold import exact
from learnifold.analysis.correlated import Blocks, whole_period
from learnifold.analysis.level_choice import energy_scale
from learnifold.analysis.maximum_entropy import maximum_entropy
from learnifold.arrays import RealArray
from learnifold.measure.axes import multiplets
from learnifold.system import System

_NAMES = ("single_particle", "charge", "spin")
_POINTS = 401
_BROADENING = 2  # The standard deviation of an exact pole, in steps of the grid.
_LIGHTEST_POLE = 1e-4
_POOR_FIT = 1e-6
_ADVICE = "A coarse time step gives some poles a negative weight: raise nt."


def measured_spectral_entries(
    system: System, blocks: Blocks, states: exact.Eigenstates | None
) -> dict[str, Any]:
    """Maximum entropy in every multiplet, with a sentence on its resolution, and its `warnings`."""
    omega, rows, functions, poor = _grid(system), multiplets(system), {}, []
    for name in _NAMES:
        curves = whole_period(blocks, "irreps", name)
        found = [
            maximum_entropy(curves.rows(row), system.beta, omega, symmetric=name != "single_particle")
            for row in range(len(rows))
        ]
        figures = ("value", "error", "resolution", "chi_squared", "times")
        functions[name] = {key: np.array([getattr(each, key) for each in found]) for key in figures}
        if states is not None:
            functions[name] |= _exact(states, name, omega, "exact")
        misfits = chdtrc(functions[name]["times"], functions[name]["chi_squared"]) < _POOR_FIT
        poor += [f"{name} in {rows[row].label}" for row in np.flatnonzero(misfits)]

    resolution = np.median(functions["single_particle"]["resolution"], axis=0)
    far = float(f"{1.5 * energy_scale(system):.1g}")
    near_width, far_width = np.interp([0, far], omega, (resolution + resolution[::-1]) / 2)
    return {
        "omega": omega,
        "spectral_functions": functions,
        "spectral_resolution": (
            f"Single-particle peaks merge if they are closer than about {near_width:.2g} near ω = 0, or "
            f"{far_width:.2g} near |ω| = {far:g}. A peak's width shows the noise, and not a lifetime."
        ),
        "warnings": [f"No positive spectral function fits {', '.join(poor)}. {_ADVICE}"] if poor else [],
    }


def exact_spectral_entries(states: exact.Eigenstates) -> dict[str, Any]:
    omega = _grid(states.system)
    functions = {name: _exact(states, name, omega, "value") for name in _NAMES}
    return {
        "omega": omega,
        "spectral_functions": {
            name: {**each, "error": 0 * each["value"]} for name, each in functions.items()
        },
        "spectral_resolution": (
            f"Each exact pole is drawn as a Gaussian with σ = {_BROADENING * (omega[1] - omega[0]):.2g}."
        ),
    }


def _grid(system: System) -> RealArray:
    """Wide enough for a particle or a particle-hole pair, with its satellites."""
    free = -np.linalg.eigvalsh(system.lattice.hopping) - system.mu
    reach = max(np.abs(free).max(), np.ptp(free)) + energy_scale(system) + np.abs(system.interaction).max()
    return np.linspace(-reach, reach, _POINTS)


def _exact(states: exact.Eigenstates, name: str, omega: RealArray, key: str) -> dict[str, Any]:
    """The broadened function under `key`, and the poles that matter."""
    poles, spacing = exact.poles(states, name), omega[1] - omega[0]
    inside = np.abs(poles.energies) < omega[-1]
    below, share = np.divmod((poles.energies[inside] - omega[0]) / spacing, 1)
    points = np.concatenate([below, below + 1]).astype(int)
    on_grid = [
        np.bincount(points, np.concatenate([row * (1 - share), row * share]), len(omega))
        for row in poles.weights[:, inside]
    ]
    heavy = np.abs(poles.weights).max(axis=0) > _LIGHTEST_POLE
    return {
        key: gaussian_filter1d(on_grid, _BROADENING, mode="constant") / spacing,
        "poles": {"omega": poles.energies[heavy], "weights": poles.weights[:, heavy]},
    }
