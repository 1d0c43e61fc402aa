"""The fermion determinants of the triangle on one time slice."""

import numpy as np

from learnifold import Hubbard, Lattice
from learnifold.arrays import ComplexArray, RealArray
from reproduce.figures.style import Pictures, grid
from reproduce.study import Study

_REACH = 2.5 * np.pi
_DIRECTIONS = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])


def determinants(phi: RealArray) -> ComplexArray:
    """det M_p · det M_h at β = Nt = 1 for fields [..., 3]: the weight without its Gaussian."""
    model = Hubbard(Lattice.named("triangle"), U=1.0, beta=1.0, nt=1)
    return np.exp(np.square(phi).sum(axis=-1) / 2 - model.action(phi[..., None, :]))


def draw(study: Study) -> Pictures:
    """Modulus and phase of the triangle's determinants at Nt = 1, in the plane Σφ = 0."""
    steps = np.linspace(-_REACH, _REACH, 400)
    values = determinants(np.stack(np.meshgrid(steps, steps), axis=-1) @ _DIRECTIONS)
    title = r"Triangle, $N_t = \beta = 1$: $\det M_p \det M_h$ in the plane $\phi_1 + \phi_2 + \phi_3 = 0$"
    figure, ((left, right),) = grid(1, 2, title, (10, 4.4), sharey=True)
    look = {"origin": "lower", "extent": (-_REACH, _REACH) * 2, "interpolation": "nearest"}
    figure.colorbar(left.imshow(np.abs(values), norm="log", vmin=1e-2, **look), label="modulus", extend="min")
    bar = figure.colorbar(
        right.imshow(np.angle(values), cmap="twilight", vmin=-np.pi, vmax=np.pi, **look), label="phase"
    )
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    for panel in (left, right):
        panel.set_xlabel(r"$(\phi_1 - \phi_2)/\sqrt{2}$")
    left.set_ylabel(r"$(\phi_1 + \phi_2 - 2\phi_3)/\sqrt{6}$")
    yield "determinant", figure
