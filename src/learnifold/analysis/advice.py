"""What a warning may advise: only settings that apply to a run's method, and are not in use already."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Advice:
    """Sentences for one run. The defaults describe HMC of which nothing more is known.

    Attributes:
        zero_mode, charge_share: Of the model. Determinant QMC has a share of 0.
        is_on_site: Whether determinant QMC could take the system.
        contour: As it was asked for. None where the run cannot be given another.
        moves: The names of the moves in use, if they are known.
        can_measure_more: Whether a lower `measure.every` is possible.
    """

    zero_mode: str | None = None
    charge_share: float | None = None
    is_on_site: bool = False
    contour: str | None = None
    moves: Collection[str] | None = None
    can_measure_more: bool = False

    @property
    def is_discrete(self) -> bool:
        return self.charge_share == 0

    def for_more_power(self) -> str:
        is_fixed = self.contour not in (None, "auto") and not self.is_discrete
        return _either("Raise hmc.trajectories", is_fixed and "use a better contour, such as contour=auto")

    def for_more_measurements(self) -> str:
        return _either("Raise hmc.trajectories", self.can_measure_more and "lower measure.every")

    def for_stuck_chains(self) -> str:
        if self.is_discrete:
            return "Raise nt or hmc.thermalization."
        return "Raise hmc.steps or hmc.thermalization, or lower hmc.length."

    def for_mixing(self) -> str:
        unused = []
        if self.moves is not None and not self.is_discrete:
            unused += [] if "radial" in self.moves else ["hmc.radial=true"]
            unused += [] if any("jumps" in name for name in self.moves) else ["hmc.jumps=true"]
        return _either("Use longer chains (more hmc.trajectories or fewer hmc.chains)", " ".join(unused))

    def for_heavy_tails(self) -> str:
        if self.is_discrete:
            return "Compare with a run of ten times the hmc.trajectories."
        return _either(
            "Compare with another charge_share",
            self.zero_mode == "sampled"
            and "use zero_mode=integrated, which avoids most zeros of the determinant",
            self.is_on_site and "use determinant QMC, charge_share=0",
        )


def _either(*options: str | bool) -> str:
    return ", or ".join(option for option in options if isinstance(option, str) and option) + "."
