"""The `goal` config group."""

from dataclasses import dataclass

from learnifold.errors import InputError
from learnifold.settings.checks import require_positive


@dataclass(frozen=True)
class GoalSettings:
    """What a run is for.

    Attributes:
        observable: The result whose cost `contour=auto` minimises: one of a summary's `observables`.
        error: Run until that result has this error. A stated `hmc.trajectories` is then an upper limit.
    """

    observable: str = "energy"
    error: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.observable, str):
            raise InputError(f"goal.observable must be a name, such as energy; got {self.observable!r}.")
        if self.error is not None:
            require_positive("goal.error", self.error)
