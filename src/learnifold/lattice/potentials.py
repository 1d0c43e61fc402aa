"""Coulomb interactions of π electrons, in eV and Å: from U at r = 0 to e²/(εr) far away.

    Ohno, Theor. Chim. Acta 2, 219 (1964):                   V = U / √(1 + (U ε r/e²)²)
    Mataga and Nishimoto, Z. Phys. Chem. 13, 140 (1957):     V = U / (1 + U ε r/e²)

Between unlike sites, U is the mean of U_x and U_y.
"""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice.geometry import distances, equal_values
from learnifold.lattice.sites import SAME_DISTANCE, Sites
from learnifold.lattice.sources import element_of

# e²/(4πε₀) in eV·Å, as the Pariser-Parr-Pople literature rounds it.
COULOMB = 14.397
# In Å. Conjugated molecules have a mean bond within this range; drawings and other units seldom do.
_USUAL_BONDS = (1.15, 1.65)
_LARGEST_SYMMETRISED = 600


def potential_matrix(name: str, lattice: Sites, on_site: RealArray, screening: float) -> RealArray:
    """V_xy, with U on the diagonal. `screening` is the relative permittivity ε."""
    if lattice.positions is None:
        raise InputError(
            f"V={name} needs the positions of the sites, and {lattice.name} has none. "
            f"Read it from a structure file, such as XYZ, or give V as a matrix."
        )
    if on_site.min() <= 0:
        raise InputError(f"V={name} needs a positive U, in eV; got {on_site.min():g}.")
    mean = np.add.outer(on_site, on_site) / 2 if np.ptp(on_site) else on_site[0]
    reduced = _separations(lattice, lattice.positions) * (mean * screening * lattice.length_unit / COULOMB)
    return mean / (np.sqrt(1 + reduced**2) if name == "ohno" else 1 + reduced)


def positive_remedy(name: str, lattice: Sites, on_site: RealArray, screening: float) -> str:
    """Advice for a potential whose matrix is not positive definite. With one U, a molecule's always is."""
    cause = ""
    if lattice.crystal is not None:
        cause = "On a small closed crystal that comes from ending the potential at the nearest image. "
    for factor in (1.25, 1.5, 2, 3, 5, 10):
        matrix = potential_matrix(name, lattice, on_site, factor * screening)
        if np.linalg.eigvalsh(matrix)[0] > 0.01 * on_site.min():
            others = ", as may a larger lattice.size" * bool(cause)
            return f"{cause}screening={factor * screening:g} makes it positive{others}."
    return f"{cause}Raise U or screening."


def potential_doubts(lattice: Sites) -> list[str]:
    """Signs that the lattice is not what a potential in eV and Å assumes."""
    doubts = []
    lengths = lattice.length_unit * np.linalg.norm(lattice.neighbours().vector, axis=1)
    if lengths.size and not _USUAL_BONDS[0] < lengths.mean() < _USUAL_BONDS[1]:
        doubts.append(
            f"The bonds are taken to be {lengths.mean():.3g} Å long on average, where carbon's are 1.4 Å. "
            f"If the positions are in another unit, lattice.bond_length rescales them."
        )
    if lattice.bonds and max(abs(bond.hopping) for bond in lattice.bonds) == 1:
        doubts.append("The hopping is taken to be 1 eV, where carbon's is about lattice.hopping=2.4.")
    elements = sorted(set(map(element_of, lattice.labels)))
    if len(elements) > 1 and "" not in elements and not np.diag(lattice.hopping).any():
        doubts.append(
            f"{', '.join(elements)} all have the same site energy; lattice.site_energies tells them apart."
        )
    return doubts


def _separations(lattice: Sites, positions: RealArray) -> RealArray:
    """To the nearest image on a crystal, but straight across a ring, which is a molecule."""
    bent = lattice.crystal is not None and lattice.crystal.bent
    lengths = np.nan_to_num(distances(positions), posinf=0) if bent else lattice.distances()
    return _symmetrised(lengths, lattice.hopping) if 1 < lattice.nx <= _LARGEST_SYMMETRISED else lengths


def _symmetrised(lengths: RealArray, hopping: RealArray) -> RealArray:
    """Restores the symmetry that rounded coordinates break, by a mean over the pairs that it relates."""
    classes = equal_values(lengths, SAME_DISTANCE * lengths.min(initial=lengths.max(), where=lengths > 0))
    if np.array_equal(classes, equal_values(lengths, 1e-11 * lengths.max())):
        return lengths
    from learnifold.lattice.symmetry import pair_orbits

    orbits = pair_orbits(hopping, classes.astype(float)).ravel()
    means = (np.bincount(orbits, lengths.ravel()) / np.bincount(orbits))[orbits].reshape(lengths.shape)
    close = np.abs(means - lengths).max() <= 2 * SAME_DISTANCE * lengths[lengths > 0].min(initial=np.inf)
    return (means + means.T) / 2 if close else lengths
