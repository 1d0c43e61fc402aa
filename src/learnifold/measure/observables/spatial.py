"""Equal-time correlations by distance and by momentum. N is the number of sites."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice import Lattice
from learnifold.measure.axes import crystal_of, distance_classes, momenta
from learnifold.measure.observables.inputs import Averages, Correlators
from learnifold.measure.observables.protocol import Observable
from learnifold.settings.checks import require_choice

CHANNELS = {"spin": "spin", "charge": "charge", "pair": "doubly_charged_plus_minus"}
"""The correlators ⟨S³_x S³_y⟩, ⟨ρ_x ρ_y⟩ and ⟨Δ†_x Δ_y⟩, where Δ = c↓ c↑ is an on-site singlet pair."""


class ByDistance(Observable):
    """The `spin`, `charge` or `pair` correlation C_xy, averaged over the pairs of sites at each distance."""

    group: str | None = "distances"

    def __init__(self, channel: str) -> None:
        require_choice("The channel of ByDistance", channel, tuple(CHANNELS))
        self.channel = self.name = channel

    def from_correlators(self, c: Correlators) -> RealArray:
        return self.of(c.equal_time(CHANNELS[self.channel]), c.system.lattice)

    def of(self, matrices: RealArray, lattice: Lattice) -> RealArray:
        classes = distance_classes(lattice)[1].ravel()
        means = csr_array((1 / np.bincount(classes)[classes], classes, np.arange(classes.size + 1)))
        return matrices.reshape(len(matrices), -1) @ means


class StructureFactor(Observable):
    """S(q) = Σ_xy e^{iq·(r_x − r_y)} C_xy/N of the `spin`, `charge` or `pair` correlation.

    Args:
        q: One wave vector, which gives one number and needs only the sites' positions. By default, all the
            momenta of a crystal.
        name: By default, such as `spin_structure_factor`.
    """

    def __init__(self, channel: str, q: ArrayLike | None = None, name: str | None = None) -> None:
        require_choice("The channel of StructureFactor", channel, tuple(CHANNELS))
        self.channel, self.name = channel, name or f"{channel}_structure_factor"
        self.q: np.ndarray | None = None if q is None else np.ravel(q)
        self.group = "momenta" if q is None else "observables"
        if self.q is not None and (self.q.dtype.kind not in "iuf" or not 1 <= self.q.size <= 3):
            raise InputError(f"q must be a wave vector of one to three numbers, not {q!r}.")

    def from_correlators(self, c: Correlators) -> RealArray:
        return self.of(c.equal_time(CHANNELS[self.channel]), c.system.lattice)

    def of(self, matrices: RealArray, lattice: Lattice) -> RealArray:
        if self.q is None:
            return fourier_transform(matrices, momenta(lattice), crystal_of(lattice).coordinates)
        positions = lattice.positions if lattice.crystal is None else lattice.crystal.coordinates
        if positions is None:
            raise InputError(f"The sites of {lattice.name} have no positions.")
        return fourier_transform(matrices, self.q[None], positions[:, : self.q.size])[:, 0]


class Connected(Observable):
    """A charge correlation of ⟨ρ_x ρ_y⟩ − ⟨ρ_x⟩⟨ρ_y⟩, from the `whole` one of ⟨ρ_x ρ_y⟩."""

    def __init__(self, whole: ByDistance | StructureFactor) -> None:
        if whole.channel != "charge":
            raise InputError(f"Only a charge correlation has a disconnected part, and {whole.name} is none.")
        self.whole, self.name, self.group = whole, f"connected_{whole.name}", whole.group

    def from_averages(self, a: Averages) -> RealArray:
        charge = a["sites/charge"]
        disconnected = self.whole.of(charge[:, :, None] * charge[:, None, :], a.system.lattice)
        return a[f"{self.group}/{self.whole.name}"] - disconnected


class Occupation(Observable):
    """n(k) = Σ_xy e^{ik·(r_x − r_y)} ⟨c†_x c_y⟩/N per spin, with x and y on the same sublattice."""

    group = "momenta"

    def from_correlators(self, c: Correlators) -> RealArray:
        lattice, crystal = c.system.lattice, crystal_of(c.system.lattice)
        up, down = np.eye(lattice.nx) - c.equal_time("single_particle"), c.equal_time("single_hole")
        alike = crystal.sublattices[:, None] == crystal.sublattices
        return fourier_transform(alike * (up + down) / 2, momenta(lattice, True), crystal.coordinates)


def fourier_transform(matrices: RealArray, wave_vectors: RealArray, positions: RealArray) -> RealArray:
    """Σ_xy cos(q·(r_x − r_y)) C_xy/N, from [n, nx, nx] to [n, wave vectors]."""
    angles, nx = positions @ wave_vectors.T, len(positions)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    halves = np.einsum("nxq,xq->nq", (matrices.reshape(-1, nx) @ waves).reshape(len(matrices), nx, -1), waves)
    return halves.reshape(len(matrices), 2, -1).sum(axis=1) / nx
