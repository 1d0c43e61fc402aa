"""The axes along which results lie: sites, distances, momenta, irreps and times."""

from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice import Lattice
from learnifold.lattice.symmetry import Multiplet, irreps
from learnifold.lattice.tiling import Crystal
from learnifold.system import System

_remembered = lru_cache(maxsize=4)


@_remembered
def multiplets(system: System) -> list[Multiplet]:
    return irreps(system.lattice.hopping, system.interaction)


@_remembered
def irrep_projectors(system: System) -> RealArray:
    """v vᵀ averaged over the vectors v of each multiplet, [multiplets, nx, nx]."""
    return np.array([each.vectors @ each.vectors.T / each.vectors.shape[1] for each in multiplets(system)])


@_remembered
def distance_classes(lattice: Lattice) -> tuple[RealArray, IntArray]:
    return lattice.distance_classes()


def crystal_of(lattice: Lattice) -> Crystal:
    if lattice.crystal is None:
        raise InputError(f"{lattice.name} is not a crystal, so it has no momenta.")
    return lattice.crystal


@_remembered
def momenta(lattice: Lattice, single_particle: bool = False) -> RealArray:
    """The allowed momenta in the first Brillouin zone, [cells, 3]. On its edge the positive one is taken."""
    crystal = crystal_of(lattice)
    shifts = np.array(list(product((0, -1, 1), repeat=len(crystal.sizes)))) @ crystal.reciprocal_vectors
    images = crystal.momenta(single_particle=single_particle)[:, None] + shifts
    nearest = np.linalg.norm(images, axis=2).round(9).argmin(axis=1)
    return images[np.arange(len(images)), nearest].round(12) + 0.0


def bloch_waves(lattice: Lattice) -> np.ndarray:
    """The orthonormal e^{ik·r_x}/√cells on one sublattice each, [momenta, sublattices, nx]."""
    crystal = crystal_of(lattice)
    waves = np.exp(1j * momenta(lattice, True) @ crystal.coordinates.T)
    return waves[:, None] * np.eye(len(crystal.basis))[:, crystal.sublattices] / np.sqrt(len(waves))


@_remembered
def momentum_content(system: System) -> RealArray:
    """Σ |⟨k, sublattice|v⟩|² over sublattices and the vectors v of a multiplet, [momenta, multiplets]."""
    waves = bloch_waves(system.lattice)
    return np.array([np.square(np.abs(waves @ m.vectors)).sum(axis=(1, 2)) for m in multiplets(system)]).T


def axis_lengths(system: System, axes: tuple[str, ...]) -> tuple[int, ...]:
    lengths = {
        "site": lambda: system.nx,
        "tau": lambda: system.nt,
        "distance": lambda: len(distance_classes(system.lattice)[0]),
        "momentum": lambda: len(momenta(system.lattice)),
        "irrep": lambda: len(multiplets(system)),
    }
    return tuple(lengths[axis]() for axis in axes)


def axis_entries(system: System) -> dict[str, Any]:
    """What each index of the results stands for, as entries of a summary."""
    lattice = system.lattice
    entries = {
        "tau": system.delta * np.arange(system.nt),
        "distance": distance_classes(lattice)[0] * (lattice.length_unit if system.units else 1),
        "irrep_labels": [each.label for each in multiplets(system)],
        "irrep_energies": [0.0 - each.eigenvalue for each in multiplets(system)],
    }
    if (crystal := lattice.crystal) is None:
        return entries
    space = 1 + int(np.flatnonzero(crystal.vectors.any(axis=0)).max())
    own = momenta(lattice, True)[:, :space]
    entries |= {"momentum": momenta(lattice)[:, :space], "single_particle_momentum": own}
    if crystal.closed.all():
        entries["irrep_momenta"] = [_star_label(own[shares > 1e-6]) for shares in momentum_content(system).T]
    return entries


def momentum_label(momentum: RealArray) -> str:
    """Such as "(π, π/2)"."""
    return f"({', '.join(map(_in_units_of_pi, momentum))})"


def _star_label(star: RealArray) -> str:
    """One momentum of each length. Symmetry relates the others to it."""
    by_length = {round(float(np.linalg.norm(k)), 6): np.array(k) for k in sorted(map(tuple, star))}
    return " and ".join(map(momentum_label, by_length.values()))


def _in_units_of_pi(component: float) -> str:
    fraction = Fraction(component / np.pi).limit_denominator(64)
    if abs(fraction - component / np.pi) > 1e-9:
        return f"{component:.3g}".replace("-", "−")
    if not fraction:
        return "0"
    above, below = abs(fraction.numerator), fraction.denominator
    return "−" * (fraction < 0) + (f"{above}π" if above > 1 else "π") + (f"/{below}" if below > 1 else "")
