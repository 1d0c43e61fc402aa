"""The slow modes that a local network reads and moves, and the matrices that its filters are made of."""

import math

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq
from scipy.special import expit

from learnifold.action import Hubbard
from learnifold.arrays import RealArray

_KNEES = (2.0, 0.7)
"""Of the filters' time shapes 1/(1 + ω²/knee²). All energies here are in units of the hopping."""
_TEMPERATURE, _LEVEL_WIDTH = 0.3, 0.7
"""Of the free fermions that screen the interaction. They stand in for the field, which blurs all levels."""
_FILLING_TEMPERATURE = 0.1
"""The lowest at which `mean_field` fills its levels. It keeps the Fermi level in the middle of a gap."""
TIME_SHAPES, SPACE_SHAPES = len(_KNEES) + 2, 5


class LocalModes:
    """The Matsubara frequencies to one past `cutoff` times the largest hopping, and as many times.

    All matrices are given for each frequency, [count, nx, nx], and are the same at ±ω. They leave out the
    field's uniform part wherever the fermions do not feel it: at ω ≠ 0, and in an integrated zero mode.

    Attributes:
        count: The number of frequencies.
        grid: The `waves` at that many times.
        stiffness: K = V⁻¹ + Π, the Hessian of the action in the random phase approximation.
        screened: W = K⁻¹, the screened interaction.
        space_shapes: [count, shapes, nx, nx]: 1, the average over neighbours, its square, ΠW, and the average
            over all sites.
        time_shapes: [count, shapes]: smooth functions of ω, and last the indicator of ω = 0.
    """

    def __init__(self, action: Hubbard, cutoff: float) -> None:
        system, channels, nx = action.system, action.channels, action.system.nx
        bonds = np.abs(system.lattice.hopping) * (1 - np.eye(nx))
        scale = energy_scale(action)
        self.count = mode_count(action, cutoff)
        self._indices = np.arange(self.count) - self.count // 2
        self.grid = self.waves(self.count)
        frequencies = math.tau * self._indices / (system.beta * scale)
        knees = [1 / (1 + (frequencies / knee) ** 2) for knee in _KNEES]
        self.time_shapes = np.stack([np.ones(self.count), *knees, self._indices == 0], axis=1)

        bare = action.gaussian.precision[:nx, :nx] * system.delta / action.charge_share
        bubbles = _bubbles(action, scale, frequencies)
        weights, neighbours = channels.zero_mode_weights, bonds / (bonds.sum(axis=1).max() or 1.0)
        stiffness, screened, shapes, pooling = [], [], [], np.full((nx, nx), 1 / nx)
        for index, bubble in zip(self._indices, bubbles, strict=True):
            whole = index == 0 and action.zero_mode == "sampled"
            felt = np.eye(nx) if whole else null_space(weights[None])
            neutral = np.eye(nx) - (0 if whole else weights[:, None])
            stiffness.append(neutral @ (bare + bubble) @ neutral.T)
            screened.append(felt @ np.linalg.solve(felt.T @ (bare + bubble) @ felt, felt.T))
            screening = neutral @ bubble @ screened[-1]
            local = np.array([np.eye(nx), neighbours, neighbours @ neighbours, screening])
            shapes.append([*(local - (local @ pooling if index == 0 else 0)), pooling])
        self.stiffness, self.screened, self.space_shapes = map(np.array, (stiffness, screened, shapes))

    def waves(self, times: int) -> RealArray:
        """cos ωτ + sin ωτ at that many equally spaced times, [count, times]. Their mean square is 1."""
        angles = math.tau / times * np.outer(self._indices, np.arange(times))
        return np.cos(angles) + np.sin(angles)


def energy_scale(action: Hubbard) -> float:
    """The largest hopping, or on a lattice without bonds the temperature."""
    hopping = action.system.lattice.hopping
    return float(np.abs(hopping - np.diag(np.diag(hopping))).max() or 1 / action.system.beta)


def mode_count(action: Hubbard, cutoff: float) -> int:
    highest = 1 + round(cutoff * energy_scale(action) * action.system.beta / math.tau)
    return 2 * min(highest, (action.system.nt - 1) // 2) + 1


def mean_field(action: Hubbard) -> RealArray:
    """The potential on each site, in which free fermions stand in for the model's: that of the tangent plane.

    An integrated zero mode favours whole charges, while its saddle point may leave a level partly filled. So
    there the uniform part is chosen to give the charge that the model has on the plane's origin.
    """
    system, channels = action.system, action.channels
    potential = channels.charge_coupling * channels.tangent_shift[: system.nx] / system.delta
    if action.zero_mode == "sampled":
        return potential
    levels = np.linalg.eigvalsh(system.lattice.hopping + np.diag(system.mu - potential))
    width = 2 * max(1 / system.beta, _FILLING_TEMPERATURE * energy_scale(action))
    wanted, reach = (
        np.clip(_charge(action), 0.01 - system.nx, system.nx - 0.01),
        np.abs(levels).max() + 10 * width,
    )
    return potential + brentq(lambda rise: np.tanh((levels - rise) / width).sum() - wanted, -reach, reach)


def _charge(action: Hubbard) -> float:
    """Q = −∂S/∂(βμ) at the origin of the tangent plane."""
    system, origin, step = action.system, np.zeros(action.shape) + 1j * action.tangent_shift, 1e-3
    systems = (system.replace(mu=system.mu + sign * step / system.beta) for sign in (-1, 1))
    below, above = (
        Hubbard.from_system(s, action.zero_mode, action.charge_share).action(origin) for s in systems
    )
    return float((below - above).real / (2 * step))


def _bubbles(action: Hubbard, scale: float, frequencies: RealArray) -> RealArray:
    """Lindhard's Π_xy(ω) = 2 Σ_ab a_x b_x a_y b_y (n_a − n_b)/(ε_a − ε_b) · Δ²/(Δ² + ω²).

    The levels are those in the `mean_field`. Δ² is (ε_a − ε_b)² plus the square of the levels' width.
    """
    system, potential = action.system, mean_field(action)
    levels, states = np.linalg.eigh((system.lattice.hopping + np.diag(system.mu - potential)) / scale)
    filling, gaps = expit(levels / _TEMPERATURE), levels[:, None] - levels
    slopes = np.outer(filling, 1 - filling) / _TEMPERATURE
    np.divide(filling[:, None] - filling, gaps, out=slopes, where=np.abs(gaps) > 1e-6)
    pairs, widths = (states[:, :, None] * states[:, None]).reshape(system.nx, -1), gaps**2 + _LEVEL_WIDTH**2
    responses = [(slopes * widths / (widths + frequency**2)).ravel() for frequency in frequencies]
    return np.array([2 / scale * (pairs * response) @ pairs.T for response in responses])
