"""How the interaction is traded for Gaussian fields (the Hubbard-Stratonovich transformation)."""

from functools import cached_property

import numpy as np

from learnifold.action.gaussian import Gaussian
from learnifold.arrays import ComplexArray, RealArray
from learnifold.parallel import serial_blas
from learnifold.system import System


class Channels:
    """A charge field φ that carries the share α of the on-site interaction, and a spin field χ for the rest.

    With m = n↑ − n↓, ρ² = 1 − m². Particles see e^{i√α φ + √(1−α) χ}, holes see e^{−i√α φ + √(1−α) χ},
    and the weight gains e^{−√(1−α) Σχ}. For an on-site interaction both fields have variance Ũ. Couplings
    between sites stay with φ. The on-site part that can be shared is then λU, with the largest λ ≤ 1 that
    leaves V − λU positive semidefinite.

    Attributes:
        count: The number of fields: 1 where α = 1, else 2.
        zero_mode_weights: The r in the zero mode θ = √α Σ_tx r_x φ_tx, which is independent of the other
            modes under the Gaussian. For a uniform on-site interaction r = 1/Nx.
        zero_mode_variance: The Gaussian variance of θ.
    """

    def __init__(self, system: System, charge_share: float) -> None:
        self.system = system
        self.count = 1 if charge_share == 1 else 2
        self.charge_coupling = float(np.sqrt(charge_share))
        self.spin_coupling = float(np.sqrt(1 - charge_share))

        nx, interaction = system.nx, system.delta * system.interaction
        covariance = interaction
        if self.count == 2:
            on_site = np.diag(interaction)
            has_couplings = np.count_nonzero(interaction) > nx
            normalised = interaction / np.sqrt(np.outer(on_site, on_site))
            spin = np.diag(on_site * (np.linalg.eigvalsh(normalised)[0] if has_couplings else 1.0))
            charge = spin + (interaction - spin) / charge_share
            covariance = np.block([[charge, np.zeros((nx, nx))], [np.zeros((nx, nx)), spin]])
        self.gaussian = Gaussian(covariance, system.nt)

        stiffness = self.gaussian.precision[:nx, :nx].sum(axis=1)
        self.zero_mode_weights: RealArray = stiffness / stiffness.sum()
        self.zero_mode_variance = float(charge_share * system.nt / stiffness.sum())

    @cached_property
    def hopping_exponentials(self) -> RealArray:
        """e^{δ(h+μ)} for particles and e^{−δ(h+μ)} for holes, [2, nx, nx]."""
        energies, states = np.linalg.eigh(self.system.lattice.hopping)
        exponent = self.system.delta * (energies + self.system.mu)
        return np.stack([(states * np.exp(sign * exponent)) @ states.T for sign in (1, -1)])

    def exponents(self, field: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """±i√α φ + √(1−α) χ for particles and for holes, each [..., nt, nx]."""
        nx = self.system.nx
        charge = 1j * self.charge_coupling * field[..., :nx]
        spin = self.spin_coupling * field[..., nx:] if self.count == 2 else 0
        return spin + charge, spin - charge

    @cached_property
    def tangent_shift(self) -> RealArray:
        """Im φ of the tangent plane at the main critical point, for each column of the field.

        The critical point is φ_x = i·c_x, constant in time, with χ = 0. For a uniform on-site interaction
        on a lattice whose sites are all alike, c/Ũ = mean_k tanh((β(ε_k + μ) − Nt·c)/2). In general c is
        the one minimum of the convex function −S(ic).
        """
        from scipy import optimize

        nt, nx = self.system.nt, self.system.nx
        hopping_root = np.linalg.cholesky(self.hopping_exponentials[0])
        precision = self.gaussian.precision[:nx, :nx] / self.charge_coupling**2

        def objective(c: RealArray) -> tuple[float, RealArray]:
            """−S/Nt where the particles' exponent is −c, and its gradient."""
            states, singular, _ = np.linalg.svd(np.exp(-c / 2)[:, None] * hopping_root)
            levels = nt * np.log(singular)
            value = c @ precision @ c / 2 + 2 * np.logaddexp(levels, -levels).sum() / nt
            return value, precision @ c - states**2 @ np.tanh(levels)

        bound = np.abs(np.linalg.inv(precision)).sum(axis=1)
        limits = optimize.Bounds(-bound, bound)
        with serial_blas():
            near = optimize.minimize(objective, np.zeros(nx), jac=True, bounds=limits, tol=1e-14).x
            polished = optimize.root(lambda c: objective(c)[1], near, tol=1e-14).x
        return np.pad(polished / self.charge_coupling, (0, (self.count - 1) * nx))
