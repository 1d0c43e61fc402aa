"""What observables are computed from. The first axis of every array runs over a batch of samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.measure.operators import CORRELATORS, PRIMITIVES, SPIN_SYMMETRIC, STATIC, coefficients
from learnifold.system import System

_ROWS = {name: row for row, name in enumerate(CORRELATORS)}
_OF_PRIMITIVES, _OF_STATIC = coefficients(PRIMITIVES), coefficients(STATIC).real


class NotDisplaced(Exception):
    """An observable asked for τ > 0, of correlators that are at equal times only."""


class Correlators:
    """The matrices C_xy(τ) = ⟨O_x(τ) O'_y(0)⟩, by the names of docs/observables.md. All are real.

    Args:
        contractions: One array [n, nx, nx] for each kind, or with τ as a further axis. The first two kinds
            are the single-particle correlators.
        basis: How much of each kind is in each of the `PRIMITIVES`, [primitives, kinds].

    Attributes:
        system: The lattice, the couplings, β, Nt and μ.
    """

    def __init__(self, system: System, contractions: Sequence[RealArray], basis: RealArray) -> None:
        self.system = system
        self._displaced = contractions if contractions[0].ndim == 4 else None
        self._equal_time = contractions if self._displaced is None else [c[..., 0] for c in contractions]
        self._mixing = (_OF_PRIMITIVES @ basis).real
        self._known: dict[str, RealArray] = {}

    @classmethod
    def spin_symmetric(cls, system: System, primitives: RealArray) -> "Correlators":
        """From ⟨c c†⟩, ⟨S⁻⁻S⁺⁺⟩, ⟨ρρ⟩ and ⟨S³S³⟩: [n, 4, nx, nx], or with a last axis τ = 0 … β.

        Holes and the reverse pair are the first two backwards in time, or at equal times commuted.
        """
        particle, pair, charge, spin = primitives.swapaxes(0, 1)
        if primitives.ndim == 5:
            hole, reverse = (matrix.swapaxes(1, 2)[..., ::-1] for matrix in (particle, pair))
            kinds = [matrix[..., :-1] for matrix in (particle, hole, reverse, pair, charge, spin)]
            return cls(system, kinds, SPIN_SYMMETRIC)
        one = np.eye(system.nx)
        hole, reverse = one - particle.mT, pair.mT + one * (1 - 2 * particle)
        return cls(system, [particle, hole, reverse, pair, charge, spin], SPIN_SYMMETRIC)

    def equal_time(self, name: str) -> RealArray:
        """C_xy(0), [n, nx, nx]."""
        if name not in self._known:
            self._known[name] = _read_only(self._mixed(name, self._equal_time) + self._static(name))
        return self._known[name]

    def displaced(self, name: str) -> RealArray:
        """C_xy(τ) at τ = 0, δ, …, β − δ, [n, nx, nx, nt]."""
        if self._displaced is None:
            raise NotDisplaced
        return self._mixed(name, self._displaced) + self._static(name)[..., None]

    def site(self, name: str) -> RealArray:
        """The density of `particle` n^p, `hole` n^h, `charge` ρ or `spin` S³ on each site, [n, nx]."""
        if name not in self._densities:
            raise InputError(f"There is no density {name!r}. The choices are {', '.join(self._densities)}.")
        return self._densities[name]

    @cached_property
    def _densities(self) -> dict[str, RealArray]:
        particle, hole = (1 - matrix.diagonal(axis1=1, axis2=2) for matrix in self._equal_time[:2])
        densities = particle, hole, particle - hole, (1 - particle - hole) / 2
        return dict(zip(("particle", "hole", "charge", "spin"), map(_read_only, densities), strict=True))

    def _mixed(self, name: str, contractions: Sequence[RealArray]) -> RealArray:
        if name not in _ROWS:
            raise InputError(f"There is no correlator {name!r}. The choices are {', '.join(_ROWS)}.")
        total = np.zeros(contractions[0].shape)
        for weight, contraction in zip(self._mixing[_ROWS[name]], contractions, strict=True):
            if weight:
                total += weight * contraction
        return total

    def _static(self, name: str) -> RealArray:
        """The terms in which one of the two operators is the number 1, in the order of `STATIC`."""
        weights = _OF_STATIC[_ROWS[name]]
        if not weights.any():
            return np.zeros((1, 1, 1))
        charge, spin = self.site("charge"), self.site("spin")
        at_sink, at_source = (weights[k] * charge + weights[k + 1] * spin for k in (1, 3))
        return weights[0] + at_sink[:, :, None] + at_source[:, None, :]


@dataclass(frozen=True)
class Propagators:
    """Equal-time Green functions in a fixed auxiliary field, where Wick's theorem holds.

    They may be complex, so a formula must not take their real part, modulus or conjugate.

    Attributes:
        up, down: G_xy = ⟨c_x c†_y⟩ of each spin, [n, nx, nx].
    """

    system: System
    up: np.ndarray
    down: np.ndarray


class Averages:
    """Other results: `a["energy"]` is [n], and `a["sites/charge"]` is [n, nx]. Each row is a resample."""

    def __init__(self, system: System, find: Callable[[str], RealArray]) -> None:
        self.system, self._find = system, find

    def __getitem__(self, key: str) -> RealArray:
        return _read_only(self._find(key if "/" in key else f"observables/{key}").view())


def _read_only(array: RealArray) -> RealArray:
    """All observables share it, so none may change it."""
    array.flags.writeable = False
    return array
