import re

import numpy as np
import pytest

from learnifold import Lattice, System, exact
from learnifold.analysis.time_step import coarseness, time_step_warnings


def bias(lattice, U, nt, V=None):
    """The error of the energy at this nt, as a share of the kinetic energy."""
    system = System(lattice, U, 6.0, nt, V=V)
    limit = exact.solve(system, continuum=True).values
    kinetic = 2 * np.sum(lattice.hopping * limit["matrices/single_particle"][..., 0])
    return (exact.solve(system).values["observables/energy"] - limit["observables/energy"]) / kinetic


@pytest.mark.parametrize("name", ["two_sites", "triangle", "tetrahedron"])
@pytest.mark.parametrize(("U", "V"), [(3.0, None), (6.0, None), (12.0, None), (8.0, 3.0)])
def test_the_stated_bias_is_near_the_exact_one(name, U, V):
    lattice = Lattice.named(name)
    stated = coarseness(System(lattice, U, 6.0, 64, V=V)) ** 2 / 8
    assert 0.5 < bias(lattice, U, 64, V) / stated < 1.25


def test_the_nt_that_is_named_is_fine_enough():
    lattice = Lattice.named("triangle")
    (warning,) = time_step_warnings(System(lattice, 12.0, 6.0, 32))
    nt = int(re.search(r"Use nt=(\d+)", warning)[1])
    assert bias(lattice, 12.0, 32) > 0.3
    assert 0.015 < bias(lattice, 12.0, nt) < 0.035
    assert not time_step_warnings(System(lattice, 12.0, 6.0, nt))


def test_the_unit_of_energy_does_not_matter():
    hopping = Lattice.named("ring", size=5).hopping
    steps = [coarseness(System(Lattice.from_hopping(t * hopping), 0.5 * t, 6 / t, 8)) for t in (1.0, 2.4)]
    assert steps[0] == pytest.approx(steps[1])


def test_without_hopping_every_step_is_exact():
    assert not time_step_warnings(System(Lattice.from_hopping([[0.5]]), 12.0, 6.0, 1))
