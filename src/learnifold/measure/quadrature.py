"""The integral of weight × observable over the zero mode θ.

With z = e^{i(θ − θ₀)}, both determinants times a contraction of charge q are z^{qτ/Nt} Σ_m f_m z^m, where
|m| ≤ Nx. The f_m follow from the values at 2Nx + 1 roots of unity, and each term has the Gaussian average

    exp(−σ²μ²/2 − iμθ₀),    μ = m + qτ/Nt.

The action knows for each field an Im θ₀ near the saddle point, where the terms that count are the large ones.
There the f_m fall off like the distribution of the charge at fixed θ, whose variance v is at most Nx/2, and
far less at low temperature. So on a large lattice fewer roots will do: n of them err by about
exp(−n²/(2v + 2/σ²)). Whatever error remains goes as e^{±in·Re θ₀}, so a random Re θ₀ turns it into noise, and
leaves only its square as a bias.
"""

import math

import numpy as np

from learnifold.action.hubbard import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.system import System

CHARGES = (0, 1, 2, -2, -1)
"""The q of the weights, in an order in which q is its own index."""

_LOG_TOLERANCE = 20.0
"""Much of this margin is for a θ₀ that misses the saddle point. A sampled field's results are off by
10⁻³ of their spread between fields at a coarse time step, and by 10⁻⁵ as a rule."""
_LARGEST_EXACT = 6
"""Up to so many sites, all 2Nx + 1 roots are used."""
_OFF_AXIS = 0.4
"""Re θ₀ of an exact rule. It keeps the nodes away from the zeros that a symmetry puts at θ = 0 or π."""


class Quadrature:
    """The nodes z, and their weights on each field. A sampled zero mode has the one node z = 1."""

    def __init__(self, model: Hubbard) -> None:
        self._model = model
        self.nodes, self._count = np.ones(1, dtype=complex), 0
        if model.zero_mode == "integrated":
            nx, variance = model.system.nx, model.channels.zero_mode_variance
            count = math.ceil(math.sqrt(_LOG_TOLERANCE * 2 * (_charge_variance(model.system) + 1 / variance)))
            # All m that the Gaussian reaches enter. That is the trapezoidal rule, whose far nodes vanish.
            roots = _roots_of_unity(count)
            near = np.abs(np.angle(roots)) - math.pi / count < math.sqrt(2 * variance * _LOG_TOLERANCE)
            is_exact = near.sum() > 2 * nx or nx <= _LARGEST_EXACT
            self.nodes, self._count = (_roots_of_unity(2 * nx + 1), 0) if is_exact else (roots[near], count)

    def __call__(self, fields: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """θ₀ − θ of each field [n], and its weights [n, nodes·nt·charges] up to a common factor."""
        model, channels, n = self._model, self._model.channels, len(fields)
        if model.zero_mode == "sampled":
            return np.zeros(n, dtype=complex), np.ones((n, model.system.nt * len(CHARGES)), dtype=complex)
        sums = fields[..., : model.system.nx].sum(axis=1)
        own = channels.charge_coupling * (sums * channels.zero_mode_weights).sum(axis=1)
        centres = self._real_parts(own) + 1j * model.zero_mode_heights(fields)
        centres, which = np.unique(np.nan_to_num(centres), return_inverse=True)
        return centres[which] - own, np.array(list(map(self._weights, centres)))[which]

    def _real_parts(self, own: ComplexArray) -> RealArray:
        """Uniform over one spacing of the nodes, from the late digits of the field's `own` Gaussian θ."""
        if not self._count:
            return np.full(len(own), _OFF_AXIS)
        return (1e4 * own.real % 1 - 0.5) * math.tau / self._count

    def _weights(self, centre: complex) -> ComplexArray:
        nt, nx = self._model.system.nt, self._model.system.nx
        variance = self._model.channels.zero_mode_variance
        middle, reach = (round(centre.imag / variance), 2 * self._count) if self._count else (0, nx)
        powers = middle + np.arange(-reach, reach + 1)
        fractions = np.outer(np.arange(nt) / nt, CHARGES).ravel()
        frequencies = powers[:, None] + fractions
        exponents = frequencies * (centre.imag - variance * frequencies / 2)
        fourier = (self.nodes[:, None] * np.exp(1j * centre.real)) ** -powers
        return (fourier @ np.exp(exponents - exponents.max()) * np.exp(-1j * centre.real * fractions)).ravel()


def _roots_of_unity(count: int) -> ComplexArray:
    return np.exp(1j * math.tau * np.arange(count) / count)


def _charge_variance(system: System) -> float:
    """The largest at any μ, of free fermions that are as much hotter as the field may narrow their band."""
    levels = np.linalg.eigvalsh(system.lattice.hopping)
    width = np.ptp(levels)
    beta = system.beta * width / (2 * (width + np.diag(system.interaction).max()))
    chemical_potentials = np.linspace(levels[0], levels[-1], 200)[:, None]
    return float((1 - np.tanh(beta * (levels - chemical_potentials) / 2) ** 2).sum(axis=1).max() / 2)
