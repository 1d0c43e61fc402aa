"""The physical system: what fixes every exact answer, whichever way it is sampled."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from learnifold.errors import InputError
from learnifold.lattice import Lattice
from learnifold.lattice.interaction import bond_coupling, interaction_matrix, single_coupling_notes
from learnifold.lattice.potentials import positive_remedy, potential_doubts
from learnifold.settings.checks import require_count, require_finite, require_positive
from learnifold.settings.lattice import POTENTIALS


class System:
    """H = −Σ h_xy c†_xs c_ys + ½ Σ ρ_x V_xy ρ_y − μQ at inverse temperature β, on `nt` time slices.

    Args:
        lattice: The sites and the hopping h.
        U: The on-site coupling V_xx: one number, or one per site.
        beta: The inverse temperature.
        nt: The number of time slices.
        mu: The chemical potential. A positive one adds electrons.
        V: The couplings between different sites: one number for all nearest neighbours, a symmetric matrix
            whose diagonal is zero or repeats U, or a potential: "ohno" or "mataga_nishimoto". With a
            potential, all energies are in eV, β is in 1/eV, and lengths are in Å.
        screening: The relative permittivity ε of a potential, which falls off as e²/(εr).

    Attributes:
        interaction: The whole matrix V_xy, with U on its diagonal.
        potential: The name of the potential, or None.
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
        screening: float = 1.0,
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
        self.interaction = interaction_matrix(lattice, U, V, screening)
        self.interaction.flags.writeable = False
        self.potential = V if isinstance(V, str) else None
        self.screening = float(screening)

    @classmethod
    def from_keys(cls, lattice: Lattice, *, encoding: str | None = None, **keys: Any) -> "System":
        """Like the constructor, but U and V may also name files, as they do on the command line."""
        for key in ("U", "V"):
            if isinstance(keys.get(key), str | PathLike) and not (key == "V" and keys[key] in POTENTIALS):
                from learnifold.lattice.couplings import read_couplings

                keys[key] = read_couplings(keys[key], lattice, key, encoding)
        return cls(lattice, **keys)

    @property
    def nx(self) -> int:
        """The number of sites."""
        return self.lattice.nx

    @property
    def delta(self) -> float:
        """The time step δ = β/Nt."""
        return self.beta / self.nt

    @property
    def is_on_site(self) -> bool:
        """Whether V vanishes between different sites."""
        return bool(np.count_nonzero(self.interaction != 0) == np.count_nonzero(np.diag(self.interaction)))

    @property
    def units(self) -> dict[str, str] | None:
        """The units of `energy`, `beta` and `length`, or None where energies are in those of the hopping."""
        return None if self.potential is None else {"energy": "eV", "beta": "1/eV", "length": "Å"}

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know of how the input was understood, the lattice's own notes first."""
        notes = [*self.lattice.notes]
        if self.potential is not None:
            notes += potential_doubts(self.lattice)
        if self.potential is not None or bond_coupling(self.lattice, self.interaction):
            notes += single_coupling_notes(self.lattice)
        return tuple(notes)

    def describe(self) -> str:
        """The lattice, the notes and the units in words, for a user to check against what they meant."""
        notes = (f"  note: {note}" for note in self.notes[len(self.lattice.notes) :])
        units = "energies in those of the hopping, beta in their inverse"
        if self.potential is not None:
            units = "energies in eV, beta in 1/eV, lengths in Å"
        return "\n".join([self.lattice.describe(), *notes, f"  units: {units}"])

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
        try:
            np.linalg.cholesky(self.interaction - 1e-10 * on_site.max() * np.eye(self.nx))
        except np.linalg.LinAlgError:
            lowest = np.linalg.eigvalsh(self.interaction)[0]
            remedy = "Raise U or lower V."
            if self.potential is not None:
                remedy = positive_remedy(self.potential, self.lattice, on_site, self.screening)
            raise InputError(
                f"The interaction matrix (U on the diagonal, V off it) is not positive definite: its lowest "
                f"eigenvalue is {lowest:.4g}. It is the covariance of the Gaussian field. {remedy}"
            ) from None

    def arguments(self) -> dict[str, Any]:
        """What builds this system again. V is a name or one number where it can be, to suit any lattice."""
        V: ArrayLike | str | None = self.potential
        if V is None and not self.is_on_site:
            V = bond_coupling(self.lattice, self.interaction) or self._between_sites()
        physics = {"U": self._on_site(), "beta": self.beta, "nt": self.nt, "mu": self.mu, "V": V}
        return {"lattice": self.lattice, **physics, "screening": self.screening}

    def replace(self, **changes: Any) -> "System":
        """This system with other arguments, as in `system.replace(mu=0.5)`. A potential follows them."""
        unscreened: dict[str, Any] = {} if isinstance(changes.get("V", ""), str) else {"screening": 1.0}
        return System(**(self.arguments() | unscreened | changes))

    def to_dict(self) -> dict[str, Any]:
        """Plain types only. U is one number where it is uniform, and V is None where it vanishes.

        V is always the matrix. One from a potential comes with `potential`, `screening` and `units`.
        """
        origin = {"potential": self.potential, "screening": self.screening, "units": self.units}
        return {
            "lattice": self.lattice.to_dict(),
            "U": self._on_site(),
            "V": None if self.is_on_site else self._between_sites(),
            "beta": self.beta,
            "nt": self.nt,
            "mu": self.mu,
            **(origin if self.potential else {}),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "System":
        """The reverse of `to_dict`, and so of the entry `system` of a summary."""
        lattice = Lattice.from_dict(data["lattice"])
        system = cls(lattice, data["U"], data["beta"], data["nt"], data["mu"], data["V"])
        system.potential, system.screening = data.get("potential"), data.get("screening", 1.0)
        return system

    def differences(self, other: "System") -> list[str]:
        """The keys, among lattice, U, V, beta, nt and mu, in which the physics of `other` differs."""

        def physics(system: System) -> dict[str, ArrayLike]:
            matrix = system.interaction
            between = 0.0 if system.is_on_site else matrix - np.diag(np.diag(matrix))
            numbers = {"beta": system.beta, "nt": system.nt, "mu": system.mu}
            return {"lattice": system.lattice.hopping, "U": system._on_site(), "V": between, **numbers}

        ours, theirs = physics(self), physics(other)
        return [
            key
            for key in ours
            if np.shape(ours[key]) != np.shape(theirs[key])
            or not np.allclose(ours[key], theirs[key], rtol=1e-12, atol=1e-12)
        ]

    def __repr__(self) -> str:
        U = self._on_site()
        coupling = f"U={U:g}" if isinstance(U, float) else "U per site"
        if self.potential is None:
            coupling += "" if self.is_on_site else " with V"
        else:
            coupling += f" V={self.potential}" + (f" screening={self.screening:g}" * (self.screening != 1))
        text = f"{self.lattice.name} {coupling} beta={self.beta:g} nt={self.nt} mu={self.mu:g}"
        return text if self.potential is None else f"{text} (eV)"

    def _on_site(self) -> float | list[float]:
        on_site = np.diag(self.interaction)
        return float(on_site[0]) if np.ptp(on_site) == 0 else on_site.tolist()

    def _between_sites(self) -> list[list[float]]:
        return (self.interaction - np.diag(np.diag(self.interaction))).tolist()
