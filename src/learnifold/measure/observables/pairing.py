"""Singlet pairs on the bonds of a crystal."""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.measure.axes import crystal_of
from learnifold.measure.observables.inputs import Propagators
from learnifold.measure.observables.protocol import Observable


class ExtendedSPairing(Observable):
    """P = ⟨Δ†Δ⟩/N, where Δ† = Σ_xy F_xy c†_x↑ c†_y↓ puts a singlet on the bonds between nearest neighbours.

    F_xy = f/√z, with the form factor f = 1 and z = Σ f²/N over directed bonds, so that F = ½ on the
    square lattice. With n_xy = ⟨c†_x c_y⟩, Wick's theorem gives ⟨Δ†Δ⟩ = Σ F_xy F_x'y' n↑_xx' n↓_yy'.
    """

    def form_factor(self, bonds: RealArray) -> RealArray:
        return np.ones(len(bonds))

    def from_propagators(self, g: Propagators) -> np.ndarray:
        nx, (x, y, bonds, signs) = g.system.nx, crystal_of(g.system.lattice).neighbours()
        factors, form = signs * self.form_factor(bonds), np.zeros((nx, nx))
        np.add.at(form, (x, y), factors * np.sqrt(nx / np.square(factors).sum()))
        up, down = np.eye(nx) - g.up.mT, np.eye(nx) - g.down.mT
        return np.einsum("nxy,nxy->n", up @ form, form @ down) / nx


class DWavePairing(ExtendedSPairing):
    """As `ExtendedSPairing`, with the form factor f = (x² − y²)/r² of each bond."""

    def form_factor(self, bonds: RealArray) -> RealArray:
        return (bonds[:, 0] ** 2 - bonds[:, 1] ** 2) / np.square(bonds).sum(axis=1)
