"""The holomorphic action of the Hubbard model."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from learnifold.action.channels import Channels
from learnifold.action.jumps import draw_jumps, is_nearly_bipartite
from learnifold.arrays import ComplexArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice import Lattice
from learnifold.settings.checks import require_choice, require_fraction
from learnifold.settings.choices import ZERO_MODES
from learnifold.system import System

if TYPE_CHECKING:
    from learnifold.action.evaluator import Evaluator

_LARGEST_SLICE_EXPONENT = 15.0
_WEAK_COUPLING = 4.0


class Hubbard:
    """S[φ] = Σφ²/(2Ũ) − log det M[φ, h+μ] − log det M[−φ, −h−μ], with Ũ = Uβ/Nt.

    Fields are real or complex arrays [..., nt, nx]. Im S is defined modulo 2π.

    Args:
        U: The on-site coupling: one number, or one per site.
        V: The couplings between sites, as for `System`.
        zero_mode: With "integrated", the determinants are replaced by their exact Gaussian average over
            the constant mode of φ. The field keeps its shape; that mode is then left with its Gaussian alone.
        charge_share: The share α of U that φ carries. Below 1, a spin field χ carries the rest, and fields
            are [..., nt, 2·nx]: φ, then χ.
    """

    def __init__(
        self,
        lattice: Lattice,
        U: ArrayLike,
        beta: float,
        nt: int,
        mu: float = 0.0,
        V: ArrayLike | str | None = None,
        *,
        zero_mode: str = "sampled",
        charge_share: float = 1.0,
    ) -> None:
        self._decouple(System(lattice, U, beta, nt, mu, V), zero_mode, charge_share)

    @classmethod
    def from_system(cls, system: System, zero_mode: str = "sampled", charge_share: float = 1.0) -> "Hubbard":
        model = cls.__new__(cls)
        model._decouple(system, zero_mode, charge_share)
        return model

    def _decouple(self, system: System, zero_mode: str, charge_share: float) -> None:
        require_choice("zero_mode", zero_mode, ZERO_MODES)
        require_fraction("charge_share", charge_share, allow_one=True)
        system.require_positive_interaction()
        _require_representable_slices(system)
        self.system = system
        self.zero_mode = zero_mode
        self.charge_share = float(charge_share)
        self.channels = Channels(system, self.charge_share)
        self.gaussian = self.channels.gaussian
        self.shape = self.gaussian.shape

    def action(self, phi: ArrayLike) -> ComplexArray:
        """S of each field, [...]."""
        return self.evaluate(phi)[0]

    def gradient(self, phi: ArrayLike) -> ComplexArray:
        """dS/dφ, in the shape of `phi`."""
        return self.evaluate(phi)[1]

    def evaluate(self, phi: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
        """S and dS/dφ together, at the cost of one."""
        fields = self._checked(phi)
        actions, gradients, _ = self._evaluator(fields.reshape(-1, *self.shape))
        return actions.reshape(fields.shape[:-2])[()], gradients.reshape(fields.shape)

    def hessian(self, phi: ArrayLike) -> ComplexArray:
        """∂²S/∂φ∂φ as matrices [..., nt·columns, nt·columns]. The zero mode must be sampled."""
        from learnifold.action.hessian import hessian

        if self.zero_mode != "sampled":
            raise InputError("The Hessian, and so contour=flow, needs zero_mode=sampled.")
        fields = self._checked(phi)
        matrices = hessian(self.channels, fields.reshape(-1, *self.shape))
        return matrices.reshape(fields.shape[:-2] + matrices.shape[1:])

    def zero_mode_heights(self, fields: ComplexArray) -> RealArray:
        """For each of `fields` [n, nt, columns], an Im θ along which the zero mode's integral is accurate."""
        return self._evaluator(fields)[2]

    @property
    def tangent_shift(self) -> RealArray:
        """Im φ of the tangent plane at the main critical point, for each column of the field.

        An integrated zero mode needs no shift, so that part is left out.
        """
        shift, nx = self.channels.tangent_shift.copy(), self.system.nx
        if self.zero_mode == "integrated":
            shift[:nx] -= shift[:nx] @ self.channels.zero_mode_weights
        return shift

    @property
    def work(self) -> float:
        """The cost of one evaluation, counted in multiply-adds and their equivalents."""
        nt, nx = self.system.nt, self.system.nx
        nodes = 0 if self.zero_mode == "sampled" else 6 * nx**4
        return self.channels.count * (nt * nx * (6 * nx**2 + 12 * nx + 150) + nodes)

    @cached_property
    def has_walls(self) -> bool:
        """Whether zeros of the weight can cut the real plane into regions that HMC does not leave."""
        return self.zero_mode == "sampled" and is_nearly_bipartite(self.system.lattice.hopping)

    @property
    def needs_jumps(self) -> bool:
        """A spin field does, since its static modes have a peak for each arrangement of the moments."""
        return self.has_walls or self.channels.count == 2

    @property
    def has_rival_peaks(self) -> bool:
        """Whether peaks beyond the first have weight. The Gaussian costs a 2π jump (2π)²/(2βU)."""
        return self.system.beta * np.diag(self.system.interaction).max() > _WEAK_COUPLING

    def draw_jumps(self, rng: np.random.Generator, n: int) -> RealArray:
        """Displacements [n, 1, columns] that lead from one peak of the weight to another."""
        return draw_jumps(self.channels, rng, n, 0.5 * self.has_walls)

    def draw_charge_jumps(self, rng: np.random.Generator, n: int) -> RealArray:
        return draw_jumps(self.channels, rng, n, 1.0)

    def draw_spin_jumps(self, rng: np.random.Generator, n: int) -> RealArray:
        if self.channels.count == 1:
            raise InputError("SpinJumps needs a spin field: set charge_share below 1, or leave it out.")
        return draw_jumps(self.channels, rng, n, 0.0)

    def compiled(self) -> tuple[Any, tuple[Any, ...], int]:
        """The kernel, for compiled code to call from this thread: see `sampling.protocol.Compiled`."""
        return self._evaluator.compiled()

    def __repr__(self) -> str:
        return f"Hubbard({self.system}, zero_mode={self.zero_mode}, charge_share={self.charge_share:g})"

    def __getstate__(self) -> dict[str, object]:
        """A copy for another process makes its own workspaces."""
        return {name: value for name, value in vars(self).items() if name != "_evaluator"}

    @cached_property
    def _evaluator(self) -> "Evaluator":
        from learnifold.action.evaluator import Evaluator  # Numba is slow to import

        return Evaluator(self.channels, integrated=self.zero_mode == "integrated")

    def _checked(self, phi: ArrayLike) -> ComplexArray:
        fields = np.asarray(phi, dtype=complex)
        if fields.shape[-2:] != self.shape:
            columns = "nx" if self.charge_share == 1 else "2·nx"
            raise InputError(
                f"A field must have the shape [..., nt, {columns}] with the last two {list(self.shape)}; "
                f"got {list(fields.shape)}."
            )
        return fields


def _require_representable_slices(system: System) -> None:
    """Stabilisation happens between slices, so one slice must not swamp double precision by itself."""
    exponent = system.delta * np.abs(np.linalg.eigvalsh(system.lattice.hopping) + system.mu).max()
    if exponent > _LARGEST_SLICE_EXPONENT:
        needed = math.ceil(system.nt * exponent / _LARGEST_SLICE_EXPONENT)
        raise InputError(
            f"The time step is too coarse: beta/nt times the largest single-particle energy is "
            f"{exponent:.3g}, and double precision allows {_LARGEST_SLICE_EXPONENT:g}. "
            f"Raise nt to at least {needed}."
        )
