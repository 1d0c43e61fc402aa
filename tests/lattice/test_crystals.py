"""Cells, momenta, distances and bond directions, against band structures and brute force."""

import json
from itertools import product

import numpy as np
import pytest

from learnifold import InputError, Lattice, System

CASES = [
    ("ring", 5, "antiperiodic"),
    ("square", (4, 3), ("periodic", "open")),
    ("square", 2, "periodic"),
    ("triangular", (2, 11), "periodic"),
    ("honeycomb", (3, 2), ("antiperiodic", "periodic")),
    ("kagome", 3, "open"),
    ("pyrochlore", (2, 1, 2), "periodic"),
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_displacements_lead_to_the_nearest_image(case):
    lattice = Lattice.named(*case)
    crystal = lattice.crystal
    periods = (crystal.vectors * np.array(crystal.sizes)[:, None])[crystal.closed]
    images = np.array([*product(range(-4, 5), repeat=len(periods))]) @ periods
    candidates = (crystal.coordinates - crystal.coordinates[:, None])[:, :, None] + images
    assert np.allclose(lattice.distances(), np.linalg.norm(candidates, axis=-1).min(axis=-1))
    misses = np.linalg.norm(candidates - lattice.displacements()[:, :, None], axis=-1).min(axis=-1)
    assert misses.max() < 1e-12
    assert np.allclose(np.linalg.norm(lattice.displacements(), axis=-1), lattice.distances())


@pytest.mark.parametrize(
    ("lattice", "lengths", "counts"),
    [
        (Lattice.named("square", 4), np.sqrt([0, 1, 2, 4, 5, 8]), [1, 4, 4, 2, 4, 1]),
        (Lattice.named("ring", 6), [0, 1, 2, 3], [1, 2, 2, 1]),
        (Lattice.named("tetrahedron"), [0, 1], [1, 3]),
        (Lattice.from_hopping(Lattice.named("c20").hopping), range(6), [1, 3, 6, 6, 3, 1]),
        (Lattice.from_hopping(np.kron(np.eye(2), [[0, 1], [1, 0]])), [0, 1, np.inf], [1, 1, 2]),
        (Lattice.from_hopping([[0]]), [0], [1]),
    ],
)
def test_pairs_are_classed_by_distance(lattice, lengths, counts):
    found, classes = lattice.distance_classes()
    assert np.allclose(found, lengths)
    assert np.bincount(classes[0]).tolist() == counts


@pytest.mark.parametrize("boundary", ["periodic", ("antiperiodic", "periodic")])
@pytest.mark.parametrize("size", [(2, 2), (4, 5)])
def test_plane_waves_have_the_band_energy_and_the_form_factors(size, boundary):
    lattice = Lattice.named("square", size, boundary, hopping=2.0, next_hopping=-0.3)
    momenta = lattice.crystal.momenta(single_particle=True)
    waves = np.exp(1j * lattice.crystal.coordinates @ momenta.T)
    across, up = np.cos(momenta.T[:2])
    assert np.allclose(waves.conj().T @ waves, lattice.nx * np.eye(lattice.nx))
    assert np.allclose(lattice.hopping @ waves, waves * (4 * (across + up) - 1.2 * across * up))

    bonds = lattice.neighbours()
    d_wave = np.zeros_like(lattice.hopping)
    np.add.at(d_wave, (bonds.x, bonds.y), bonds.sign * np.cos(2 * bonds.angle))
    assert np.allclose(d_wave @ waves, waves * 2 * (across - up))


def test_graphene_with_next_hopping_has_its_known_bands():
    """Levels of h are ±|f| + t'(|f|² − 3), with f the sum of e^{ik·δ} over the three bonds."""
    lattice = Lattice.named("honeycomb", (3, 4), next_hopping=0.1)
    bonds = lattice.neighbours()
    f = np.abs(np.exp(1j * lattice.crystal.momenta() @ bonds.vector[bonds.x == 0].T).sum(axis=1))
    bands = np.concatenate([sign * f + 0.1 * (f**2 - 3) for sign in (1, -1)])
    assert np.allclose(np.linalg.eigvalsh(lattice.hopping), np.sort(bands))


@pytest.mark.parametrize(
    ("name", "count"), [("chain", 2), ("square", 4), ("triangular", 6), ("kagome", 4), ("pyrochlore", 12)]
)
def test_every_site_has_its_next_nearest_neighbours(name, count):
    lattice = Lattice.named(name, 3 if name == "pyrochlore" else 5, "periodic", next_hopping=0.25)
    assert set((lattice.hopping == 0.25).sum(axis=1)) == {count}
    assert np.allclose(lattice.distances()[lattice.hopping == 0.25], lattice.distance_classes()[0][2])


def test_one_number_for_v_couples_nearest_neighbours_only():
    system = System(Lattice.named("square", next_hopping=-0.2), U=4, beta=1, nt=4, V=0.5)
    assert np.array_equal(system.interaction, 4 * np.eye(16) + 0.5 * Lattice.named("square").hopping)


def test_next_hopping_needs_a_crystal_that_is_large_enough():
    with pytest.raises(InputError, match="next_hopping applies only to ring"):
        Lattice.named("c20", next_hopping=0.1)
    with pytest.raises(InputError, match="bonded to itself"):
        Lattice.named("chain", 2, "periodic", next_hopping=0.1)


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.parametrize("missing", [(), ("crystal", "length_unit", "notes")], ids=["now", "version 0.1"])
def test_a_stored_crystal_knows_its_cells(case, missing):
    lattice = Lattice.named(*case, hopping=2.7)
    stored = {key: value for key, value in lattice.to_dict().items() if key not in missing}
    assert Lattice.from_dict(json.loads(json.dumps(stored))).to_dict() == lattice.to_dict()


@pytest.mark.parametrize("name", ["square 2x2", "square 3x3", "ring", "ring of four", "c20", ""])
def test_an_old_lattice_is_not_taken_for_a_built_in_one_by_its_name_alone(name):
    stored = {"name": name, "labels": [*"abcd"], "bonds": [[0, 1, 1.0]], "positions": np.eye(4, 3).tolist()}
    lattice = Lattice.from_dict(stored)
    assert (lattice.crystal, lattice.length_unit) == (None, 1)
