"""The physical system: what fixes every exact answer, whichever way it is sampled."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice import Lattice
from learnifold.settings.checks import require_count, require_finite, require_positive


class System:
    """H = −Σ h_xy c†_xs c_ys + ½ Σ ρ_x V_xy ρ_y − μQ at inverse temperature β, on `nt` time slices.

    Args:
        U: The on-site coupling V_xx: one number, or one per site.
        V: The couplings between different sites: one number for all bonded pairs, or a symmetric
            matrix whose diagonal is zero or repeats U.

    Attributes:
        interaction: The whole matrix V_xy, with U on its diagonal. It is positive definite.
    """

    def __init__(
        self,
        lattice: Lattice,
        U: ArrayLike,
        beta: float,
        nt: int,
        mu: float = 0.0,
        V: ArrayLike | None = None,
    ) -> None:
        if not isinstance(lattice, Lattice):
            raise InputError("lattice must be a Lattice; Lattice.from_hopping(h) makes one from a matrix.")
        require_positive("beta", beta)
        require_count("nt", nt)
        require_finite("mu", mu)
        self.lattice = lattice
        self.beta = float(beta)
        self.nt = int(nt)
        self.mu = float(mu)
        self.interaction = _interaction_matrix(lattice, U, V)
        self.interaction.flags.writeable = False
        self.require_positive_interaction()

    @property
    def nx(self) -> int:
        return self.lattice.nx

    @property
    def delta(self) -> float:
        """The time step δ = β/Nt."""
        return self.beta / self.nt

    def require_positive_interaction(self) -> None:
        """Refuses an interaction that cannot be the covariance of a continuous Gaussian field."""
        on_site = np.diag(self.interaction)
        if on_site.min() <= 0:
            raise InputError(
                f"U must be positive, not {on_site.min():g}: a continuous field has variance U·beta/nt. "
                f"Without V, `sample charge_share=0` takes any U."
            )
        # Gershgorin's bound spares a large lattice its eigenvalues.
        if (2 * on_site - np.abs(self.interaction).sum(axis=1)).min() > 1e-10 * on_site.max():
            return
        lowest = np.linalg.eigvalsh(self.interaction)[0]
        if lowest <= 1e-10 * on_site.max():
            raise InputError(
                f"The interaction matrix (U on the diagonal, V off it) is not positive definite: its lowest "
                f"eigenvalue is {lowest:.4g}. It is the covariance of the Gaussian field, so raise U or "
                f"lower V."
            )

    def to_dict(self) -> dict[str, Any]:
        """Plain types only. U is one number where it is uniform, and V is None where it vanishes."""
        on_site = np.diag(self.interaction)
        between = self.interaction - np.diag(on_site)
        return {
            "lattice": self.lattice.to_dict(),
            "U": float(on_site[0]) if np.ptp(on_site) == 0 else on_site.tolist(),
            "V": between.tolist() if between.any() else None,
            "beta": self.beta,
            "nt": self.nt,
            "mu": self.mu,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "System":
        lattice = Lattice.from_dict(data["lattice"])
        return cls(lattice, data["U"], data["beta"], data["nt"], data["mu"], data["V"])

    def differences(self, other: "System") -> list[str]:
        """The keys, among lattice, U, V, beta, nt and mu, in which the physics of `other` differs."""

        def physics(system: System) -> dict[str, ArrayLike]:
            values = {**system.to_dict(), "lattice": system.lattice.hopping}
            return {key: 0.0 if value is None else value for key, value in values.items()}

        ours, theirs = physics(self), physics(other)
        return [
            key
            for key in ours
            if np.shape(ours[key]) != np.shape(theirs[key])
            or not np.allclose(ours[key], theirs[key], rtol=1e-12, atol=1e-12)
        ]

    def __repr__(self) -> str:
        values = self.to_dict()
        coupling = f"U={values['U']:g}" if isinstance(values["U"], float) else "U per site"
        coupling += "" if values["V"] is None else " with V"
        return f"{self.lattice.name} {coupling} beta={self.beta:g} nt={self.nt} mu={self.mu:g}"


def _numbers(key: str, value: ArrayLike) -> RealArray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{key} has rows of different lengths.") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{key} must hold finite real numbers, not {value!r}.")
    return array.astype(float)


def _interaction_matrix(lattice: Lattice, U: ArrayLike, V: ArrayLike | None) -> RealArray:
    nx = lattice.nx
    on_site = _numbers("U", U)
    if on_site.shape not in ((), (nx,)):
        raise InputError(f"U must be one number or one for each of the {nx} sites; got {on_site.size}.")
    on_site = np.broadcast_to(on_site, (nx,))

    between = _numbers("V", 0.0 if V is None else V)
    if between.shape == ():
        between = between * ((lattice.hopping != 0) & ~np.eye(nx, dtype=bool))
    if between.shape != (nx, nx):
        raise InputError(f"V must be one number or a {nx}×{nx} matrix; its shape is {between.shape}.")
    if not np.allclose(between, between.T, rtol=0, atol=1e-12):
        x, y = np.unravel_index(np.abs(between - between.T).argmax(), between.shape)
        raise InputError(
            f"V must be symmetric, but V[{x},{y}]={between[x, y]:g}, V[{y},{x}]={between[y, x]:g}."
        )
    if np.diag(between).any() and not np.allclose(np.diag(between), on_site):
        raise InputError("The diagonal of V differs from U. U sets the on-site coupling: make them agree.")

    matrix = (between + between.T) / 2
    np.fill_diagonal(matrix, on_site)
    return matrix
