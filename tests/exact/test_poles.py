import numpy as np
import pytest

from learnifold import Lattice, System, exact


@pytest.mark.parametrize("continuum", [True, False])
@pytest.mark.parametrize("name", ["single_particle", "charge", "spin"])
def test_the_poles_give_the_correlator(name, continuum):
    system = System(Lattice.named("tetrahedron"), U=[3.0, 3.0, 3.0, 5.0], beta=3.0, nt=8, mu=0.4, V=0.3)
    solution = exact.solve(system, continuum)
    poles = exact.poles(solution.states, name)
    omega, tau = poles.energies[:, None], system.delta * np.arange(system.nt)
    kernel = np.exp(-tau * omega - np.logaddexp(0, -system.beta * omega))
    np.testing.assert_allclose(poles.weights @ kernel, solution.values[f"irreps/{name}"], atol=1e-8)


def test_the_ground_state_of_two_sites_has_its_textbook_poles():
    U, root = 3.0, np.hypot(1.5, 2)
    states = exact.Eigenstates(System(Lattice.named("two_sites"), U, beta=1.0, nt=1), continuum=True)
    poles, strong = exact.poles(states, "single_particle", ground_only=True), (1 + 2 / root) / 2
    assert poles.energies == pytest.approx([-root - 1, 1 - root, root - 1, root + 1])
    np.testing.assert_allclose(
        poles.weights, [[0, strong, 0, 1 - strong], [1 - strong, 0, strong, 0]], atol=1e-12
    )
    assert exact.poles(states, "spin", ground_only=True).energies[-1] == pytest.approx(root - U / 2)
