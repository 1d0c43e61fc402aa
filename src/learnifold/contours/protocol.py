"""What the sampler needs of a contour."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from learnifold.arrays import ComplexArray, RealArray

PullBack = Callable[[ComplexArray], RealArray]


class Contour(Protocol):
    """A smooth map x → φ(x) from real fields [n, ...] to complex ones, homologous to the real plane.

    Both methods are called from several threads at once, and give the same bits for the same input.
    """

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        """φ(x), and the function that takes dS/dφ at φ(x) to d Re S/dx.

        The second only steers the integrator, so it may be approximate or include −d Re log det J/dx.
        """
        ...

    def log_det(self, x: RealArray) -> ComplexArray:
        """log det J of each field, exactly, where J = dφ/dx."""
        ...


@runtime_checkable
class Costly(Protocol):
    """A contour whose Jacobian adds noticeably to a sweep says so. It is then measured more often."""

    jacobian_work: float
    """Of one log det J, in the units of the action's `work`."""


@runtime_checkable
class Rugged(Protocol):
    """A contour that is far dearer and rougher than a plane tells the sampler so, by these attributes."""

    cost: float
    """Of one integrator step, in evaluations of the action. Fewer chains run by default."""
    reach: float
    """The factor by which trajectories are shortened."""
