"""The systems that are timed, their targets, and Isle's recorded times on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from learnifold import Hubbard, Lattice
from learnifold.arrays import ComplexArray
from learnifold.contours.shift import ConstantShift
from learnifold.sampling import Sampler
from learnifold.settings.hmc import HmcSettings


class PerTask(NamedTuple):
    gradient: float
    trajectory: float
    flow: float
    correlator: float


@dataclass(frozen=True)
class Case:
    """A system at U = 3 and μ = 0.

    Attributes:
        steps: Leapfrog steps with which Isle accepts about 80% of its trajectories.
        flow_width: In units of √Ũ. Most starts this narrow reach tmax.
        sweeps: Of the default number of chains, from which τ_int is found.
        targets: The least speed, as a multiple of Isle's.
        recorded: Isle's seconds per configuration, from a tuned build on one thread.
    """

    lattice: str
    beta: float
    nt: int
    steps: int
    flow_width: float
    sweeps: int
    targets: PerTask
    recorded: PerTask

    @cached_property
    def model(self) -> Hubbard:
        return Hubbard(Lattice.named(self.lattice), U=3.0, beta=self.beta, nt=self.nt)

    @property
    def name(self) -> str:
        return self.model.system.lattice.name

    def draw(self, count: int | None = None) -> ComplexArray:
        """Gaussian fields; by default as many as the sampler evaluates in one call."""
        count = count or Sampler(self.model, ConstantShift(), HmcSettings(), seed=0).chains_per_thread
        return self.model.gaussian.draw(np.random.default_rng(0), count).astype(complex)


_SMALL = PerTask(20, 10, 10, 10)
TRIANGLE = Case("triangle", 8, 64, 5, 0.5, 200, _SMALL, PerTask(100e-6, 1 / 1120, 4.4e-3, 5.6e-3))
TETRAHEDRON = Case("tetrahedron", 6, 32, 4, 0.4, 200, _SMALL, PerTask(63e-6, 1 / 2500, 2.7e-3, 1.5e-3))
C20 = Case("c20", 6, 32, 9, 0.45, 240, PerTask(5, 4, 4, 3), PerTask(700e-6, 1 / 152, 35e-3, 22e-3))
C60 = Case("c60", 6, 32, 14, 0.4, 40, PerTask(3, 3, 3, 3), PerTask(7860e-6, 1 / 13.5, 320e-3, 448e-3))
CASES = (TRIANGLE, TETRAHEDRON, C20, C60)
