"""The `measure` config group."""

from dataclasses import dataclass

from learnifold.settings.checks import require_choice, require_count, require_flag

MATRICES = ("none", "single_particle", "all")


@dataclass(frozen=True)
class MeasureSettings:
    """What to measure, and how often. `None` lets the measurement choose from counted work.

    Attributes:
        every: Sweeps between measured configurations. By default measuring costs about as much as sampling.
        sources: How many evenly spaced source times the time-displaced correlators are averaged over. By
            default as many as lower their cost. Equal-time results always use every slice.
        matrices: Which correlators are also kept as whole [nx, nx, nt] matrices: `none`,
            `single_particle` (particles and holes) or `all`.
        time_displaced: Whether to measure correlators at τ > 0 at all.
    """

    every: int | None = None
    sources: int | None = None
    matrices: str = "single_particle"
    time_displaced: bool = True

    def __post_init__(self) -> None:
        for key, count in (("measure.every", self.every), ("measure.sources", self.sources)):
            if count is not None:
                require_count(key, count)
        require_choice("measure.matrices", self.matrices, MATRICES)
        require_flag("measure.time_displaced", self.time_displaced)
