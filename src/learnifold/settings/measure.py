"""The `measure` config group."""

from dataclasses import dataclass

from learnifold.settings.checks import require_choice, require_count

MATRICES = ("none", "single_particle", "all")


@dataclass(frozen=True)
class MeasureSettings:
    """What to measure, and how often. `None` lets the measurement choose from counted work.

    Attributes:
        every: Sweeps between measured configurations. By default measuring costs about as much as sampling.
        sources: How many source times to average over; they are evenly spaced. By default all,
            except where an integrated zero mode on a large lattice makes that too dear.
        matrices: Which correlators are also kept as whole [nx, nx, nt] matrices: `none`,
            `single_particle` (particles and holes) or `all`.
    """

    every: int | None = None
    sources: int | None = None
    matrices: str = "single_particle"

    def __post_init__(self) -> None:
        for key, count in (("measure.every", self.every), ("measure.sources", self.sources)):
            if count is not None:
                require_count(key, count)
        require_choice("measure.matrices", self.matrices, MATRICES)
