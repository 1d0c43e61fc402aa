"""The density that a local network is told of, from the same fermions on fewer time slices."""

import math

import numpy as np

from learnifold.action import Hubbard
from learnifold.action.density_response import density_response
from learnifold.arrays import ComplexArray, RealArray

_NODES = 1


class CoarseFermions:
    """ρ = n_particles − n_holes, which is the fermions' force on ψ = √α·φ over i, and its derivative by ψ.

    Each slice of the field is shared between its two neighbours among the `slices` coarse ones. An integrated
    zero mode is summed over a few nodes only. Neither is an approximation to any result: every smooth ρ
    gives a valid contour, as long as the derivative is that of the same ρ.

    Attributes:
        sharing: [slices, nt]. The coarse field is sharing @ field.
    """

    def __init__(self, action: Hubbard, slices: int) -> None:
        system, channels = action.system, action.channels
        self.model = Hubbard.from_system(system.replace(nt=slices), "sampled", action.charge_share)
        offsets = np.arange(system.nt) * slices / system.nt - np.arange(slices + 1)[:, None]
        hats = np.maximum(1 - np.abs(offsets), 0)
        hats[0] += hats[-1]
        self.sharing: RealArray = hats[:-1]
        self._integrated = action.zero_mode == "integrated"
        self.nodes, self._node_weights = np.zeros(1), np.ones(1)
        if self._integrated:
            variance = channels.zero_mode_variance
            tangent = channels.tangent_shift[: system.nx] @ channels.zero_mode_weights
            height = system.nt * channels.charge_coupling * tangent
            self.nodes = math.tau * np.arange(_NODES) / _NODES + 1j * height
            charges = math.ceil(height / variance - _NODES / 2) + np.arange(_NODES)
            exponents = -variance * charges**2 / 2 - 1j * self.nodes[:, None] * charges
            self._node_weights = np.exp(exponents - exponents.real.max()).sum(axis=1)
        self.work = len(self.nodes) * (slices + 1) * self.model.work

    def at_nodes(self, field: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """For fields [n, nt, columns] and each node: the coarse field, its share of the weight, and its ρ."""
        channels, (slices, nx) = self.model.channels, (len(self.sharing), self.model.system.nx)
        coarse = np.repeat((self.sharing @ field)[:, None], len(self.nodes), axis=1)
        if self._integrated:
            own = (coarse[..., :nx] @ channels.zero_mode_weights).mean(axis=2)
            coarse[..., :nx] += (self.nodes / (slices * channels.charge_coupling) - own)[..., None, None]
        action, gradient = self.model.evaluate(coarse)
        gaussian = coarse @ self.model.gaussian.precision
        log_weights = (coarse * gaussian).sum(axis=(2, 3)) / 2 - action
        shares = self._node_weights * np.exp(log_weights - log_weights.real.max(axis=1, keepdims=True))
        densities = (gaussian - gradient)[..., :nx] / (1j * channels.charge_coupling)
        return coarse, shares / shares.sum(axis=1, keepdims=True), densities

    def response(
        self, coarse: ComplexArray, shares: ComplexArray, densities: ComplexArray, waves: RealArray
    ) -> ComplexArray:
        """waves·∂ρ/∂(iψ)·wavesᵀ as [waves, nx, waves, nx], from what `at_nodes` gives for one field.

        The zero mode is held fixed.
        """
        channels, species = self.model.channels, self.model.channels.count
        hopping = np.repeat(channels.hopping_exponentials[:species], len(shares), axis=0)
        exponents = np.concatenate(channels.exponents(coarse)[:species])
        # With one field the holes answer as the particles do.
        total = density_response(hopping, exponents, np.tile(shares, species) * 2 / species, waves)
        if len(shares) > 1:
            excess = (waves @ densities).reshape(len(shares), -1)
            excess -= shares @ excess
            total += ((excess.T * shares) @ excess).reshape(total.shape)
        return total
