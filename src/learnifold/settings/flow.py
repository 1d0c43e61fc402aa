"""The `flow` config group."""

from dataclasses import dataclass, replace

from learnifold.errors import InputError
from learnifold.settings.checks import require_count, require_finite, require_positive


@dataclass(frozen=True)
class FlowSettings:
    """How to make training data by holomorphic flow.

    Attributes:
        tmax: Flow time to aim for; by default 0.1·16/nt.
        tmin: Configurations that turn unstable earlier are dropped; by default 0.4·tmax.
        sigma_factor: The paper's x. Widths are drawn uniformly between √Ũ/x and √Ũ.
        samples: Configurations to keep.
        tolerance: The largest change of Im S in one Runge-Kutta step.
    """

    tmax: float | None = None
    tmin: float | None = None
    sigma_factor: float = 1.5
    samples: int = 4000
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        if self.tmax is not None:
            require_positive("flow.tmax", self.tmax)
        if self.tmin is not None:
            require_finite("flow.tmin", self.tmin)
            if self.tmin < 0:
                raise InputError(f"flow.tmin must not be negative; got {self.tmin}.")
            if self.tmax is not None and self.tmin > self.tmax:
                raise InputError(f"flow.tmin ({self.tmin}) must not exceed flow.tmax ({self.tmax:g}).")
        require_finite("flow.sigma_factor", self.sigma_factor)
        if self.sigma_factor < 1:
            raise InputError(f"flow.sigma_factor must be at least 1, not {self.sigma_factor}.")
        require_count("flow.samples", self.samples, minimum=2)
        require_positive("flow.tolerance", self.tolerance)

    def times(self, nt: int) -> tuple[float, float]:
        """(tmin, tmax), with the defaults for `nt` filled in."""
        tmax = 1.6 / nt if self.tmax is None else self.tmax
        return 0.4 * tmax if self.tmin is None else self.tmin, tmax

    def resolved(self, nt: int) -> "FlowSettings":
        """These settings with both times filled in, and checked against each other."""
        tmin, tmax = self.times(nt)
        return replace(self, tmin=tmin, tmax=tmax)
