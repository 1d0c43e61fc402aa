"""The arguments of a sampling run, as they are checked and stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from learnifold.contours.check import require_methods
from learnifold.contours.protocol import Contour
from learnifold.errors import InputError
from learnifold.sampling.checks import require_updates
from learnifold.sampling.method import Updates
from learnifold.sampling.schedule import name_of
from learnifold.sampling.updates import is_built_in
from learnifold.selection import Wishes
from learnifold.selection.by_name import require_deformable
from learnifold.selection.filling import require_filling
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.checks import require_choice, require_count, require_finite
from learnifold.settings.choices import CONTOURS, ZERO_MODES
from learnifold.settings.flow import FlowSettings
from learnifold.settings.goal import GoalSettings
from learnifold.settings.hmc import UNSTATED_HMC, HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

CHECKPOINT_COPY = "contour.ckpt"
GROUPS = {
    "hmc": HmcSettings,
    "flow": FlowSettings,
    "measure": MeasureSettings,
    "analysis": AnalysisSettings,
    "goal": GoalSettings,
}
OWN = "own"
"""What files call a user's own contour."""


@dataclass(frozen=True)
class Request:
    """The arguments of `sample` of the same names. All but the first two are stored as its settings."""

    system: System | None = None
    ckpt: Path | None = None
    contour: str | Contour = "auto"
    zero_mode: str | None = None
    charge_share: float | None = None
    filling: float | None = None
    updates: Updates = None
    observables: Sequence[Any] = ()
    hmc: HmcSettings = UNSTATED_HMC
    flow: FlowSettings = field(default_factory=FlowSettings)
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    analysis: AnalysisSettings = field(default_factory=AnalysisSettings)
    goal: GoalSettings = field(default_factory=GoalSettings)
    seed: int = 0
    replica: int = 0

    def __post_init__(self) -> None:
        if self.system is None and self.ckpt is None:
            raise InputError("There is nothing to sample: give a system, a ckpt, or a run to resume.")
        if not isinstance(self.system, System | None):
            raise InputError("system must be a System. That of a Hubbard model is its attribute .system.")
        for key, group in GROUPS.items():
            if not isinstance(value := getattr(self, key), group):
                raise InputError(f"{key} must be a {group.__name__}, not {value!r}.")
        if isinstance(self.contour, str):
            require_choice("contour", self.contour, CONTOURS)
        else:
            require_methods(self.contour)
        if self.ckpt is not None and self.contour != "auto":
            raise InputError(
                f"ckpt brings its own contour. Leave out either ckpt or contour={self.settings()['contour']}."
            )
        if self.zero_mode is not None:
            require_choice("zero_mode", self.zero_mode, ZERO_MODES)
        if self.charge_share is not None:
            require_finite("charge_share", self.charge_share)
            if not 0 <= self.charge_share <= 1:
                raise InputError(f"charge_share must lie in [0, 1], not {self.charge_share!r}.")
            require_deformable(self.contour if isinstance(self.contour, str) else OWN, self.charge_share)
        if self.filling is not None:
            require_filling(self.filling)
        if isinstance(self.observables, str) or not isinstance(self.observables, Sequence):
            raise InputError(f"observables must be a list, such as [Energy()]; got {self.observables!r}.")
        if self.updates is not None:
            require_updates(self.updates)
            if "default" not in self.updates and (self.hmc.radial, self.hmc.jumps) != (None, None):
                raise InputError("updates lists all moves, so leave out hmc.radial and hmc.jumps.")
        require_count("seed", self.seed, minimum=0)
        require_count("replica", self.replica, minimum=0)

    @property
    def wishes(self) -> Wishes:
        chosen = self.zero_mode, self.charge_share, self.hmc, self.measure, self.updates, self.observables
        return Wishes(*chosen, self.goal)

    def settings(self) -> dict[str, Any]:
        """For a file. A user's own pieces are code, so of them it gets no more than a label."""
        return {key.name: getattr(self, key.name) for key in fields(self)[2:]} | {
            "contour": self.contour if isinstance(self.contour, str) else OWN,
            "updates": self.updates and [_described(update) for update in self.updates],
            "observables": [getattr(observable, "name", None) for observable in self.observables],
        }


def _described(update: Any) -> Any:
    if isinstance(update, str):
        return update
    return {"name": update.name, **vars(update)} if is_built_in(update) else {OWN: name_of(update)}
