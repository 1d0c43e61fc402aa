"""The distribution e^{−Re S_eff} of real fields, where S_eff = S(φ(x)) − log det J(x)."""

from dataclasses import dataclass, fields

import numpy as np

from learnifold.arrays import BoolArray, ComplexArray, RealArray
from learnifold.contours.protocol import Contour
from learnifold.sampling.protocol import Action


@dataclass(frozen=True)
class Point:
    """A position of each of some chains, with all that was computed there."""

    x: RealArray
    field: ComplexArray
    force: RealArray  # d Re S/dx
    action: ComplexArray
    log_det: ComplexArray

    @property
    def effective_action(self) -> ComplexArray:
        return self.action - self.log_det

    def revert(self, rejected: BoolArray, old: "Point") -> None:
        """Put the `rejected` chains back to `old`, in place."""
        rows = np.flatnonzero(rejected)
        for part in fields(self):
            getattr(self, part.name)[rows] = getattr(old, part.name)[rows]


@dataclass(frozen=True)
class Target:
    """With `jacobian=False`, log det J is taken as 0."""

    action: Action
    contour: Contour
    jacobian: bool = True

    def force(self, x: RealArray) -> RealArray:
        field, pull_back = self.contour.embed(x)
        return pull_back(self.action.evaluate(field)[1])

    def point(self, x: RealArray) -> Point:
        field, pull_back = self.contour.embed(x)
        action, gradient = self.action.evaluate(field)
        log_det = self.contour.log_det(x) if self.jacobian else np.zeros(len(x), dtype=complex)
        return Point(x, field, pull_back(gradient), action, log_det)
