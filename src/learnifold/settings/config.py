"""Every config key and its default. The groups are the other dataclasses of this package."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from learnifold.errors import InputError
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.checks import (
    require_choice,
    require_count,
    require_finite,
    require_flag,
    require_positive,
)
from learnifold.settings.choices import CONTOURS, ZERO_MODES
from learnifold.settings.flow import FlowSettings
from learnifold.settings.goal import GoalSettings
from learnifold.settings.hmc import UNSTATED_HMC, HmcSettings
from learnifold.settings.lattice import LatticeSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.settings.model import ModelSettings
from learnifold.settings.tracking import TrackingSettings
from learnifold.settings.training import TrainerSettings, TrainingSettings

CLASS_GROUPS = ("callbacks", "observables")
"""Their entries name a class under `_target_`, and give its arguments."""


def _require_path(key: str, value: Any) -> None:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{key} must be a path, not {value!r}.")


def _require_port(key: str, value: Any) -> None:
    if type(value) is not int or not 0 < value < 2**16:
        raise InputError(f"{key} must be a whole number from 1 to 65535, not {value!r}.")


def _require_share(key: str, value: Any) -> None:
    require_finite(key, value)
    if not 0 <= value <= 1:
        raise InputError(f"{key} must lie in [0, 1], not {value!r}.")


def _require_classes(key: str, value: Any) -> None:
    for name, entry in value.items() if isinstance(value, dict) else [("NAME", value)]:
        if entry is not None and not (isinstance(entry, dict) and "_target_" in entry):
            raise InputError(
                f"{key}.{name} names no class. Choose a preset with {key}=NAME, or give "
                f"{key}.{name}._target_=MODULE.CLASS."
            )


_UNLESS_NULL: dict[str, Callable[[str, Any], None]] = {
    "filling": require_positive,
    "ckpt": _require_path,
    "contour": partial(require_choice, choices=CONTOURS),
    "zero_mode": partial(require_choice, choices=ZERO_MODES),
    "charge_share": _require_share,
    **dict.fromkeys(CLASS_GROUPS, _require_classes),
    "out": _require_path,
    "wall_time": require_positive,
    "threads": require_count,
    "port": _require_port,
}


@dataclass(frozen=True)
class Config:
    """The keys of all commands. conf/learnifold.yaml says what each one means."""

    lattice: LatticeSettings = field(default_factory=LatticeSettings)
    U: float | tuple[float, ...] | str = 3.0
    V: float | tuple[Any, ...] | str | None = None
    screening: float = 1.0
    beta: float = 6.0
    nt: int = 32
    mu: float = 0.0
    filling: float | None = None
    seed: int = 0
    replica: int = 0
    ckpt: str | None = None
    contour: str | None = None
    zero_mode: str | None = None
    charge_share: float | None = None
    model: ModelSettings = field(default_factory=ModelSettings)
    flow: FlowSettings = field(default_factory=FlowSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)
    trainer: TrainerSettings = field(default_factory=TrainerSettings)
    callbacks: dict[str, Any] | None = field(default_factory=dict)
    hmc: HmcSettings = UNSTATED_HMC
    goal: GoalSettings = field(default_factory=GoalSettings)
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    observables: dict[str, Any] | None = field(default_factory=dict)
    analysis: AnalysisSettings = field(default_factory=AnalysisSettings)
    continuum: bool = False
    ensembles: tuple[str, ...] = ()
    discard: int = 0
    out: str | None = None
    resume: bool = False
    overwrite: bool = False
    wall_time: float | None = None
    save_interval: float = 30.0
    cache: str = "outputs/cache"
    threads: int | None = None
    progress: bool = True
    tracking: TrackingSettings = field(default_factory=TrackingSettings)
    port: int | None = None
    browser: bool = True

    def __post_init__(self) -> None:
        """The System checks its own keys."""
        for key in ("seed", "replica", "discard"):
            require_count(key, getattr(self, key), minimum=0)
        for key in ("continuum", "resume", "overwrite", "progress", "browser"):
            require_flag(key, getattr(self, key))
        require_positive("save_interval", self.save_interval)
        for key, check in _UNLESS_NULL.items():
            if (value := getattr(self, key)) is not None:
                check(key, value)
        if not isinstance(self.ensembles, tuple):
            raise InputError(f"ensembles must be a list of paths, not {self.ensembles!r}.")
        for key, path in (("cache", self.cache), *(("ensembles", path) for path in self.ensembles)):
            _require_path(key, path)
        if self.lattice.path is not None:
            _require_path("lattice.path", self.lattice.path)
        if self.filling is not None and self.mu != 0 and not self.resume:
            raise InputError("filling finds mu. State only one of the two.")
        if self.ckpt is not None and self.contour not in (None, "auto"):
            raise InputError(f"ckpt is the contour, so contour={self.contour} cannot be used with it.")
        if self.resume and self.overwrite:
            raise InputError("resume and overwrite exclude each other.")
        if self.resume and self.out is None:
            raise InputError("resume=true needs out=FOLDER, the run to go on with.")
