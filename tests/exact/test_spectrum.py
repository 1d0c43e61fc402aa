import numpy as np
import pytest
from scipy.optimize import brentq

from learnifold import Lattice, exact
from learnifold.exact.characters import representations
from learnifold.lattice.symmetry import automorphisms
from learnifold.system import System


def spectrum(lattice, U):
    return exact.spectrum(System(lattice, U, beta=1.0, nt=1))


def chiral_hopping():
    """Two triangles, twisted against each other: the symmetry is C3, whose irreps are complex."""
    turn = np.roll(np.eye(3), 1, axis=0)
    twist = np.eye(3) + 0.5 * turn
    return np.block([[turn + turn.T, twist], [twist.T, 0.3 * (turn + turn.T)]])


def test_the_ground_state_of_the_triangle_changes():
    triangle = Lattice.named("triangle")

    def gap(U):
        lowest = {level.charge: level.energy for level in reversed(spectrum(triangle, U))}
        return lowest[0] - lowest[-1]

    assert brentq(gap, 3, 4) == pytest.approx(3.61775, abs=1e-5)
    below, above = spectrum(triangle, 3.6)[0], spectrum(triangle, 3.63)[0]
    assert (below.charge, below.spin_z, below.symmetry, below.degeneracy) == (-1, (0,), "A1", 1)
    assert (above.charge, above.spin_z, above.symmetry, above.degeneracy) == (0, (-0.5, 0.5), "E", 4)


@pytest.mark.parametrize(("size", "energy"), [(4, -2.102748), (6, -3.668706)])
def test_half_filled_rings(size, energy):
    ground = spectrum(Lattice.named("ring", size=size), 4.0)[0]
    assert (ground.energy, ground.charge, ground.spin) == (pytest.approx(energy, abs=5e-7), 0, 0)
    # A ring of 4k sites has a ground state that is odd under rotation.
    assert (ground.symmetry == "A1") == (size == 6)


@pytest.mark.parametrize("continuum", [True, False])
@pytest.mark.parametrize(
    "system",
    [
        System(Lattice.named("tetrahedron"), U=3.0, beta=1.0, nt=4, mu=0.3, V=0.4),
        System(Lattice.named("tetrahedron"), U=[3.0, 3.0, 3.0, 5.0], beta=1.0, nt=4),
        System(Lattice.from_hopping(chiral_hopping()), U=2.0, beta=1.0, nt=4),
    ],
    ids=repr,
)
def test_levels_give_the_thermal_averages(system, continuum):
    levels, values = exact.spectrum(system, continuum), exact.solve(system, continuum).values
    assert sum(level.degeneracy for level in levels) == 4**system.nx
    weights = [level.degeneracy * np.exp(-system.beta * level.energy) for level in levels]
    numbers = [(level.charge, level.charge**2, level.spin * (level.spin + 1)) for level in levels]
    expected = [values[f"observables/{name}"] for name in ("charge", "charge_squared", "spin_squared")]
    np.testing.assert_allclose(np.average(numbers, axis=0, weights=weights), expected, atol=1e-11)


def test_one_electron_has_the_symmetries_of_the_orbitals():
    levels = [level for level in spectrum(Lattice.named("tetrahedron"), 2.0) if level.charge == -3]
    assert [(round(level.energy, 9), level.symmetry[0], level.degeneracy) for level in levels] == [
        (0, "A", 2),
        (4, "T", 6),
    ]


@pytest.mark.parametrize(
    ("hopping", "labels"),
    [
        (Lattice.named("tetrahedron").hopping, "A1 A2 E T1 T2"),
        (Lattice.named("ring", size=5).hopping, "A1 A2 E1 E2"),
        (np.ones((5, 5)), "A1 A2 G1 G2 H1 H2 D6"),
        (chiral_hopping(), "A E"),
        (np.diag([1.0, 2.0]), "A"),
    ],
)
def test_irreps_of_known_groups(hopping, labels):
    irreps = representations(automorphisms(hopping))
    assert [irrep.label for irrep in irreps] == labels.split()
    total = sum(irrep.projector for irrep in irreps)
    np.testing.assert_allclose(total, np.arange(len(total)) == 0, atol=1e-12)
    assert np.ptp(irreps[0].projector) < 1e-12
