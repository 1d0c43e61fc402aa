"""The integral of weight × observable over the zero mode θ.

With z = e^{i(θ − θ₀)}, both determinants times a contraction of charge q are z^{qτ/Nt} Σ_m f_m z^m, where
|m| ≤ Nx. The f_m follow from the values at 2Nx + 1 roots of unity, and each term has the Gaussian average

    exp(−σ²μ²/2 − iμθ₀),    μ = m + qτ/Nt.

The action knows for each field an Im θ₀ near the saddle point, where the terms that count are the large ones.
There the f_m fall off about the mean charge like a distribution of variance Nx/2 or less. So on a large
lattice fewer roots will do: n of them err by about exp(−n²/(Nx + 2/σ²)).
"""

import math

import numpy as np

from learnifold.action.hubbard import Hubbard
from learnifold.arrays import ComplexArray

CHARGES = (0, 1, 2, -2, -1)
"""The q of the weights, in an order in which q is its own index."""

_LOG_TOLERANCE = 30.0
_OFF_AXIS = 0.4
"""Re θ₀. It keeps the nodes away from the zeros that a symmetry puts at θ = 0 or π."""


class Quadrature:
    """The nodes z, and their weights on each field. A sampled zero mode has the one node z = 1."""

    def __init__(self, model: Hubbard) -> None:
        self._model = model
        self.nodes, self._reach = np.ones(1, dtype=complex), 0
        if model.zero_mode == "integrated":
            nx, variance = model.system.nx, model.channels.zero_mode_variance
            count = min(2 * nx + 1, math.ceil(math.sqrt(_LOG_TOLERANCE * (nx + 2 / variance))))
            self.nodes = np.exp(1j * math.tau * np.arange(count) / count)
            if count <= 2 * nx:
                # All m that the Gaussian reaches enter. That is the trapezoidal rule, whose far nodes vanish.
                self._reach = count
                distance = np.angle(self.nodes * np.exp(1j * _OFF_AXIS))
                self.nodes = self.nodes[distance**2 < 2 * variance * _LOG_TOLERANCE]

    def __call__(self, fields: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """θ₀ − θ of each field [n], and its weights [n, nodes·nt·charges] up to a common factor."""
        model, channels, nt, nx = (
            self._model,
            self._model.channels,
            self._model.system.nt,
            self._model.system.nx,
        )
        if model.zero_mode == "sampled":
            return np.zeros(len(fields), dtype=complex), np.ones(
                (len(fields), nt * len(CHARGES)), dtype=complex
            )
        heights, which = np.unique(np.nan_to_num(model.zero_mode_heights(fields)), return_inverse=True)
        own = channels.charge_coupling * (fields[..., :nx].sum(axis=1) * channels.zero_mode_weights).sum(
            axis=1
        )
        return _OFF_AXIS + 1j * heights[which] - own, np.array(list(map(self._weights, heights)))[which]

    def _weights(self, height: float) -> ComplexArray:
        nt, nx, variance = (
            self._model.system.nt,
            self._model.system.nx,
            self._model.channels.zero_mode_variance,
        )
        middle, reach = (round(height / variance), self._reach) if self._reach else (0, nx)
        powers = middle + np.arange(-reach, reach + 1)
        fractions = np.outer(np.arange(nt) / nt, CHARGES).ravel()
        frequencies = powers[:, None] + fractions
        exponents = frequencies * (height - variance * frequencies / 2)
        fourier = (self.nodes[:, None] * np.exp(1j * _OFF_AXIS)) ** -powers
        return (fourier @ np.exp(exponents - exponents.max()) * np.exp(-1j * _OFF_AXIS * fractions)).ravel()
