"""The Hamiltonian and the transfer matrix at fixed (N↑, N↓)."""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.exact.fock import occupations, one_body
from learnifold.system import System


class Sector:
    """The states with `up` and `down` electrons, in the product basis of the two spins.

    In the continuum, one time step is e^{−δH}. At finite Nt it is T = e^{−δ(K−μQ)} e^{−δV}, which is
    e^{δV/2} T_s e^{−δV/2} with a symmetric T_s. Either way `generator` is a symmetric matrix whose
    eigenvalues give the energies, and e^{gauge} times its eigenvectors are those of the time step.

    Attributes:
        charge: ρ_x of each basis state, [states, nx].
        spin: S³_x = (n↓ − n↑)/2 of each basis state, [states, nx].
    """

    def __init__(self, system: System, up: int, down: int, continuum: bool) -> None:
        self.up, self.down = up, down
        self._delta, self._continuum = system.delta, continuum
        ups, downs = occupations(system.nx, up)[:, None], occupations(system.nx, down)[None]
        self.charge = (ups + downs - 1).reshape(-1, system.nx)
        self.spin = (downs - ups).reshape(-1, system.nx) / 2
        self._kinetic = [one_body(-system.lattice.hopping, count) for count in (up, down)]
        self._potential = ((self.charge @ system.interaction) * self.charge).sum(axis=1) / 2
        self.gauge = self._potential * (0.0 if continuum else system.delta / 2)
        self._offset = -system.mu * (up + down - system.nx)
        if not continuum:
            self._offset += self._potential.min() + sum(np.linalg.eigvalsh(k)[0] for k in self._kinetic)

    def generator(self) -> RealArray:
        """K + V, or T_s scaled so that nothing overflows."""
        if self._continuum:
            up, down = self._kinetic
            return np.kron(up, np.eye(len(down))) + np.kron(np.eye(len(up)), down) + np.diag(self._potential)
        up, down = (
            (vectors * np.exp(-self._delta * (values - values[0]))) @ vectors.T
            for values, vectors in map(np.linalg.eigh, self._kinetic)
        )
        half = np.exp(self.gauge.min() - self.gauge)
        return half[:, None] * np.kron(up, down) * half

    def energies(self, eigenvalues: RealArray) -> RealArray:
        """The energies, −μQ included, that belong to eigenvalues of `generator`."""
        if self._continuum:
            return eigenvalues + self._offset
        return self._offset - np.log(np.maximum(eigenvalues, np.finfo(float).tiny)) / self._delta
