"""From the `lattice` settings to a geometry: its source, then the hoppings, site energies and scale."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice.crystals import crystal, neighbour_shell
from learnifold.lattice.geometry import Geometry
from learnifold.lattice.molecules import molecule
from learnifold.lattice.sites import Sites
from learnifold.settings.lattice import CRYSTALS, MOLECULES, LatticeSettings


def build(settings: LatticeSettings) -> Geometry:
    if settings.name in MOLECULES:
        geometry = molecule(settings.name)
    elif settings.name in CRYSTALS:
        geometry = crystal(settings.name, settings.size, settings.boundary)
    else:
        from learnifold.lattice.files.formats import read_lattice_file

        geometry = read_lattice_file(settings)

    if settings.bond_length is not None:
        geometry = geometry._replace(length_unit=settings.bond_length / _mean_bond(Sites(*geometry)))
    hopping = settings.hopping * geometry.hopping
    if settings.next_hopping and (cells := geometry.crystal) is not None:
        hopping += settings.next_hopping * cells.hopping(neighbour_shell(cells.vectors, cells.basis, 2))
        geometry = geometry._replace(name=f"{geometry.name} t'={settings.next_hopping:g}")
    if settings.site_energies:
        labels = geometry.labels or [str(site) for site in range(len(hopping))]
        hopping[np.diag_indices(len(hopping))] -= _site_energies(settings.site_energies, labels)
    return geometry._replace(hopping=hopping)


def element_of(label: str) -> str:
    """The letters that a label starts with: N for `N7`."""
    return re.split(r"[^A-Za-z]", label)[0]


def _mean_bond(sites: Sites) -> float:
    lengths = np.linalg.norm(sites.neighbours().vector, axis=1)
    if not lengths.any():
        raise InputError(
            f"lattice.bond_length needs bonds between sites with positions; {sites.name} has none."
        )
    return float(lengths.mean())


def _site_energies(given: Mapping[Any, float], labels: Sequence[str]) -> RealArray:
    """A site's own entry takes precedence over its element's."""
    energies = {str(key): energy for key, energy in given.items()}
    elements = sorted(set(map(element_of, labels)) - {""})
    if unknown := sorted(set(energies) - {*labels, *elements}):
        known = f"the elements are {', '.join(elements)}, and " if elements else ""
        raise InputError(
            f"lattice.site_energies names {', '.join(unknown)}, but {known}the sites are labelled "
            f"{labels[0]} to {labels[-1]}."
        )
    return np.array([energies.get(label, energies.get(element_of(label), 0.0)) for label in labels])
