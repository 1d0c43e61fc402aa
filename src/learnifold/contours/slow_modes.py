"""The modes of the field that an equivariant network reads and moves."""

import math

import numpy as np
from scipy.linalg import null_space

from learnifold.action import Hubbard
from learnifold.arrays import RealArray

_TIME_SHAPES, _SPACE_SHAPES = 4, 3
_STRETCH = 2.1
"""Crowds the time shapes towards low frequencies, where the response changes fastest."""


class SlowModes:
    """Products of a wave in time, up to the Matsubara index `highest`, and a standing wave on the lattice.

    Mode 0 is constant in both. The other spatially uniform modes are left out: the fermions do not see them.
    Each field, φ and χ, has the same `count` modes, and amplitudes ξ are flat arrays [..., fields·count] in
    units of the Gaussian's width. An integrated zero mode keeps its place, with rows of zeros.

    Attributes:
        synthesis: [fields·count, nt·columns]. A field made of these modes is ξ @ synthesis.
        analysis: Likewise. The amplitudes of any field x are x @ analysis.T.
        shapes: [shapes, count]. Smooth functions of frequency and energy, and last the indicator of mode 0.
            They are equal on modes that a symmetry mixes, so a filter made of them keeps all symmetries.
    """

    def __init__(self, action: Hubbard, highest: int) -> None:
        nt, nx, fields = action.system.nt, action.system.nx, action.channels.count
        indices, in_time = _time_waves(nt, highest)
        energies, in_space = _standing_waves(action.system.lattice.hopping)
        constant = np.full((1, nt, nx), 1 / math.sqrt(nt * nx))
        waves = np.concatenate([constant, np.einsum("pt,kx->pktx", in_time, in_space).reshape(-1, nt, nx)])
        self.count = len(waves)

        basis = np.einsum("fg,jtx->fjtgx", np.eye(fields), waves).reshape(fields, self.count, nt, -1)
        if action.zero_mode == "integrated":
            basis[0, 0] = 0
        variances, axes = np.linalg.eigh(action.gaussian.covariance)
        self.synthesis, self.analysis = (
            (basis @ (axes * variances**power @ axes.T)).reshape(fields * self.count, -1)
            for power in (0.5, -0.5)
        )

        angles = 2 * np.arctan(_STRETCH * indices / max(highest, 1))
        of_time = np.cos(np.outer(np.arange(_TIME_SHAPES), angles))
        products = np.einsum("ap,kb->bapk", of_time, _polynomials(energies))
        products = products.reshape(products.shape[0] * _TIME_SHAPES, self.count - 1)
        self.shapes = np.vstack([np.pad(products, [(0, 0), (1, 0)]), np.eye(1, self.count)])


def _time_waves(nt: int, highest: int) -> tuple[RealArray, RealArray]:
    """The index of each orthonormal wave, and the waves [2·highest + 1, nt]. Needs 2·highest < nt."""
    indices = np.arange(-highest, highest + 1)
    angles = math.tau / nt * np.outer(indices, np.arange(nt))
    return np.abs(indices).astype(float), (np.cos(angles) + np.sin(angles)) / math.sqrt(nt)


def _standing_waves(hopping: RealArray) -> tuple[RealArray, RealArray]:
    """The eigenvalues and eigenvectors [nx − 1, nx] of the hopping among patterns that sum to zero."""
    patterns = null_space(np.ones((1, len(hopping))))
    energies, vectors = np.linalg.eigh(patterns.T @ hopping @ patterns)
    return energies / (np.abs(hopping).max() or 1.0), (patterns @ vectors).T


def _polynomials(energies: RealArray) -> RealArray:
    """The first Chebyshev polynomials on the range of `energies`, but no more than it has levels."""
    levels = 1 + int(np.count_nonzero(np.diff(energies) > 1e-6))
    if levels == 1:
        return np.ones((len(energies), 1))
    scaled = 2 * (energies - energies[0]) / np.ptp(energies) - 1
    return np.polynomial.chebyshev.chebvander(scaled, min(levels, _SPACE_SHAPES) - 1).astype(float)
