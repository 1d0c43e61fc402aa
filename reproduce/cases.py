"""The systems of the paper's results, and the contours that are compared on them."""

from typing import NamedTuple

from learnifold import Lattice, System

CONTOURS = {
    "real": "real plane",
    "tangent": "tangent plane",
    "shift": "best constant shift",
    "network": "network",
}


class Case(NamedTuple):
    """A system before its time is discretised."""

    lattice: str
    U: float
    beta: float

    def at(self, nt: int) -> System:
        return System(Lattice.named(self.lattice), self.U, self.beta, nt)

    def name(self, nt: int) -> str:
        return f"{self.lattice}-U{self.U:g}-beta{self.beta:g}-nt{nt}"

    @property
    def couplings(self) -> str:
        return f"U = {self.U:g}, β = {self.beta:g}"


CASES = {
    "triangle": (Case("triangle", 3, 8), Case("triangle", 4, 6)),
    "tetrahedron": (Case("tetrahedron", 3, 6), Case("tetrahedron", 4, 6)),
}
"""The first case of each lattice is the one that the paper shows in detail."""
