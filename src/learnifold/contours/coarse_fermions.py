"""The density that a local network is told of, from the same fermions on fewer time slices."""

import numpy as np

from learnifold.action import Hubbard
from learnifold.action.density_response import density_response
from learnifold.arrays import ComplexArray, RealArray


def density(model: Hubbard, field: ComplexArray) -> ComplexArray:
    """ρ = n_particles − n_holes [n, nt, nx], which is the fermions' force on ψ = √α·φ over i."""
    force = field @ model.gaussian.precision - model.gradient(field)
    return force[..., : model.system.nx] / (1j * model.channels.charge_coupling)


class CoarseFermions:
    """A `model` that gives a cheaper `density` ρ, and the derivative of that by ψ.

    Each slice of the field is shared between its two neighbours among the `slices` coarse ones. An integrated
    zero mode is held at that of the `potential`. Neither is an approximation to any result: every smooth ρ
    gives a valid contour, as long as the derivative is that of the same ρ.

    Attributes:
        sharing: [slices, nt]. The coarse field is sharing @ field.
        work: Of ρ and its derivative, in the units of `Hubbard.work`.
    """

    def __init__(self, action: Hubbard, slices: int, potential: RealArray) -> None:
        system, channels = action.system, action.channels
        self.model = Hubbard.from_system(system.replace(nt=slices), "sampled", action.charge_share)
        offsets = np.arange(system.nt) * slices / system.nt - np.arange(slices + 1)[:, None]
        hats = np.maximum(1 - np.abs(offsets), 0)
        hats[0] += hats[-1]
        self.sharing: RealArray = hats[:-1]
        self._integrated = action.zero_mode == "integrated"
        height = potential @ channels.zero_mode_weights * system.beta / (slices * channels.charge_coupling)
        self._held = 1j * height
        self.work = (slices / 2 + 4) * self.model.work

    def coarsened(self, field: ComplexArray) -> ComplexArray:
        """The fields [n, slices, columns] of the `model`, for fields [n, nt, columns]."""
        channels, nx, coarse = self.model.channels, self.model.system.nx, self.sharing @ field
        if self._integrated:
            own = (coarse[..., :nx] @ channels.zero_mode_weights).mean(axis=1)
            coarse[..., :nx] += (self._held - own)[:, None, None]
        return coarse

    def response(self, coarse: ComplexArray, waves: RealArray) -> ComplexArray:
        """waves·∂ρ/∂(iψ)·wavesᵀ of one coarse field, as [waves, nx, waves, nx], at a fixed zero mode."""
        channels, species = self.model.channels, self.model.channels.count
        exponents = np.stack(channels.exponents(coarse)[:species])
        # With one field, the holes answer as the particles do.
        weights = np.full(species, 2 / species, dtype=complex)
        return density_response(channels.hopping_exponentials[:species], exponents, weights, waves)
