"""What the sampler needs of a contour."""

from collections.abc import Callable
from typing import Protocol

from learnifold.arrays import ComplexArray, RealArray

PullBack = Callable[[ComplexArray], RealArray]


class Contour(Protocol):
    """A smooth map x → φ(x) from real fields [n, ...] to complex ones, homologous to the real plane.

    Both methods are called from several threads at once, and give the same bits for the same input.
    `check_contour` tests one. These attributes are optional:

    Attributes:
        name: What a run's summary calls it.
        cost: Of one integrator step, in evaluations of the action. If it is high, fewer chains run.
        reach: The factor by which trajectories are shortened, on a contour far rougher than a plane.
        jacobian_work: Of one log det J, in the units of the action's `work`. If it is high, fields are
            measured more often.
        guide: A cheaper contour, such as a plane. The chains then run on it, and each sweep's field is
            reweighted to this contour. That suits one close to its guide. The pull-back is never called.
        field_and_log_det: With a guide, a function that gives φ(x) and log det J at once.
    """

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        """φ(x), and the function that takes dS/dφ at φ(x) to d Re S/dx.

        The second only steers the integrator, so it may be approximate or include −d Re log det J/dx.
        """
        ...

    def log_det(self, x: RealArray) -> ComplexArray:
        """log det J of each field, exactly, where J = dφ/dx."""
        ...


def guide_of(contour: Contour | None) -> Contour | None:
    return getattr(contour, "guide", None)


def field_and_log_det(contour: Contour, x: RealArray) -> tuple[ComplexArray, ComplexArray]:
    together = getattr(contour, "field_and_log_det", None)
    return together(x) if together else (contour.embed(x)[0], contour.log_det(x))
