"""The arguments that fix a sampling run's chains, and their comparison with those of a stored run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

from learnifold.action import Hubbard
from learnifold.errors import InputError
from learnifold.settings.checks import require_choice, require_count, require_fraction
from learnifold.settings.choices import CONTOURS, ZERO_MODES
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.storage.ensemble import ENSEMBLE_NAME, Ensemble
from learnifold.system import System

CHECKPOINT_COPY = "contour.ckpt"
_GROUPS = {"hmc": HmcSettings, "flow": FlowSettings, "measure": MeasureSettings}


@dataclass(frozen=True)
class Request:
    """The arguments of `sample` of the same names. All but the first two are stored as its settings."""

    system: System | None = None
    ckpt: Path | None = None
    contour: str = "auto"
    zero_mode: str | None = None
    charge_share: float | None = None
    hmc: HmcSettings = field(default_factory=HmcSettings)
    flow: FlowSettings = field(default_factory=FlowSettings)
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    seed: int = 0
    replica: int = 0

    def __post_init__(self) -> None:
        if self.system is None and self.ckpt is None:
            raise InputError("There is nothing to sample: give a system, a ckpt, or a run to resume.")
        if not isinstance(self.system, System | None):
            raise InputError("system must be a System. That of a Hubbard model is its attribute .system.")
        require_choice("contour", self.contour, CONTOURS)
        if self.ckpt is not None and self.contour != "auto":
            raise InputError(f"ckpt brings its own contour. Leave out either ckpt or contour={self.contour}.")
        if self.zero_mode is not None:
            require_choice("zero_mode", self.zero_mode, ZERO_MODES)
        if self.charge_share is not None:
            require_fraction("charge_share", self.charge_share, allow_one=True)
        require_count("seed", self.seed, minimum=0)
        require_count("replica", self.replica, minimum=0)

    def least_model(self) -> Hubbard:
        """The action that was asked for or, where `auto` has the choice, the smallest."""
        assert self.system is not None
        return Hubbard.from_system(self.system, self.zero_mode or "sampled", self.charge_share or 1.0)

    def settings(self) -> dict[str, Any]:
        return {key.name: getattr(self, key.name) for key in fields(self)[2:]}


def stored_arguments(out: str | Path) -> dict[str, Any]:
    """The arguments with which the run in `out` was started; none if there is no such run."""
    folder = Path(out).expanduser()
    if not (folder / ENSEMBLE_NAME).exists():
        return {}
    header = Ensemble(folder / ENSEMBLE_NAME).header
    try:
        groups = {key: group(**header.settings[key]) for key, group in _GROUPS.items()}
    except TypeError as error:
        raise InputError(
            f"The run in {folder} has settings that this release does not know: {error}."
        ) from None
    ckpt = folder / CHECKPOINT_COPY if header.contour["name"] == "network" else None
    return {"system": header.system, "ckpt": ckpt, **header.settings, **groups}


def require_same_run(stored: Request, given: Request, out: Path) -> None:
    """Refuses to go on with other settings. Only hmc.trajectories may change."""
    assert stored.system is not None and given.system is not None
    ours, theirs = _flat(stored.settings()), _flat(given.settings())
    changed = [
        f"{key} (it was {ours[key]})"
        for key in ours
        if ours[key] != theirs[key] and key != "hmc.trajectories"
    ]
    changed += [f"{key} (it samples {stored.system!r})" for key in stored.system.differences(given.system)]
    if given.ckpt != stored.ckpt and not _same_content(stored.ckpt, given.ckpt):
        changed.append("ckpt")
    if changed:
        raise InputError(
            f"The run in {out} cannot be resumed with a different {', '.join(changed)}. Only "
            "hmc.trajectories may change; for anything else, choose another out."
        )


def _same_content(first: Path | None, second: Path | None) -> bool:
    if first is None or second is None or not (first.is_file() and second.is_file()):
        return False
    return first.read_bytes() == second.read_bytes()


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat = {}
    for key, value in settings.items():
        flat.update(
            {f"{key}.{k}": v for k, v in vars(value).items()} if is_dataclass(value) else {key: value}
        )
    return flat
