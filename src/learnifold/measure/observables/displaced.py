"""The forms of a time-displaced correlator. `Reduction` is the fast path of the first three."""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.lattice.symmetry import pair_orbits
from learnifold.measure.axes import bloch_waves, crystal_of, irrep_projectors, momenta, momentum_content
from learnifold.measure.observables.inputs import Averages, Correlators
from learnifold.measure.observables.protocol import Observable
from learnifold.measure.observables.spatial import fourier_transform
from learnifold.measure.operators import CORRELATORS
from learnifold.settings.checks import require_choice
from learnifold.system import System


class Matrix(Observable):
    """C_xy(τ)."""

    group = "matrices"

    def __init__(self, name: str) -> None:
        require_choice("The name of a correlator", name, tuple(CORRELATORS))
        self.name = name

    def from_correlators(self, c: Correlators) -> RealArray:
        return c.displaced(self.name)


class SiteAverage(Matrix):
    """Σ_x C_xx(τ)/N."""

    group = "correlators"

    def from_correlators(self, c: Correlators) -> RealArray:
        return c.displaced(self.name).trace(axis1=1, axis2=2) / c.system.nx


class ByIrrep(Matrix):
    """vᵀ C(τ) v, averaged over the vectors v of each multiplet."""

    group = "irreps"

    def from_correlators(self, c: Correlators) -> RealArray:
        return np.einsum("pxy,nxyt->npt", irrep_projectors(c.system), c.displaced(self.name))


class ByMomentum(Observable):
    """G(k, τ) = Σ_xy e^{ik·(r_x − r_y)} ⟨c_x(τ) c†_y⟩/N, with x and y on the same sublattice.

    Where symmetry allows, it is a mean of the irreps that hold k. Elsewhere it needs the whole matrix.
    """

    name, group = "single_particle", "momentum_correlators"

    def from_averages(self, a: Averages) -> RealArray:
        lattice, crystal = a.system.lattice, crystal_of(a.system.lattice)
        if irreps_fix_momenta(a.system):
            return momentum_content(a.system) @ a["irreps/single_particle"] / len(crystal.basis)
        alike = crystal.sublattices[:, None] == crystal.sublattices
        by_time = (alike * np.moveaxis(matrix, 2, 0) for matrix in a["matrices/single_particle"])
        return np.array(
            [fourier_transform(m, momenta(lattice, True), crystal.coordinates).T for m in by_time]
        )


def irreps_fix_momenta(system: System) -> bool:
    """Whether the symmetrised projector on each momentum is a sum of those on irreps. A random sum tells."""
    waves, orbits = bloch_waves(system.lattice), pair_orbits(system.lattice.hopping, system.interaction)
    shares = np.random.default_rng(0).random(len(waves))
    weighted, flat = (shares[:, None, None] * waves).reshape(-1, system.nx), waves.reshape(-1, system.nx)
    means = np.bincount(orbits.ravel(), (weighted.T @ flat.conj()).real.ravel()) / np.bincount(orbits.ravel())
    expected = np.tensordot(shares @ momentum_content(system), irrep_projectors(system), 1)
    return np.allclose(means[orbits], expected, rtol=0, atol=1e-9)
