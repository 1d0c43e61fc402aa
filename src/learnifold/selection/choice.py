"""A way to sample a system without a network: the action's options and a contour."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import RealArray
from learnifold.contours.flowed import FlowedManifold
from learnifold.contours.protocol import Contour
from learnifold.contours.shift import ConstantShift
from learnifold.system import System

_VERSION_1_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Choice:
    """The plane Im φ = `shift`, flowed for `flow_time` if that is given.

    Attributes:
        name: What was asked for: real, tangent, shift, flow or auto.
        pilots: Under auto, what each candidate scored.
    """

    name: str
    model: Hubbard
    shift: RealArray
    flow_time: float | None = None
    pilots: tuple[dict[str, Any], ...] = ()
    flow_tolerance: float | None = None

    @property
    def contour(self) -> Contour:
        if self.flow_time is None:
            return ConstantShift(self.shift)
        return FlowedManifold(
            self.model, self.shift, self.flow_time, self.flow_tolerance or _VERSION_1_TOLERANCE
        )

    @property
    def description(self) -> str:
        """Such as "auto: real plane, zero_mode=integrated, charge_share=0.15"."""
        shift = self.shift[: self.model.system.nx].round(5) + 0.0
        size = f"{shift[0]:+.5f}" if np.ptp(shift) == 0 else f"{shift.min():+.5f} to {shift.max():+.5f}"
        plane = f"Im φ = {size}" if shift.any() else "real plane"
        flowed = "" if self.flow_time is None else f" flowed for {self.flow_time:g}"
        return f"{self.name}: {plane}{flowed}, {options_of(self.model)}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "description": self.description,
            "zero_mode": self.model.zero_mode,
            "charge_share": self.model.charge_share,
            "shift": self.shift.tolist(),
            "flow_time": self.flow_time,
            "flow_tolerance": self.flow_tolerance,
            "pilots": list(self.pilots),
        }

    @classmethod
    def from_dict(cls, system: System, data: Mapping[str, Any]) -> "Choice":
        model = Hubbard.from_system(system, data["zero_mode"], data["charge_share"])
        return cls(
            data["name"],
            model,
            np.array(data["shift"]),
            data["flow_time"],
            tuple(data["pilots"]),
            data.get("flow_tolerance"),
        )


def options_of(model: Hubbard) -> str:
    return f"zero_mode={model.zero_mode}, charge_share={model.charge_share:g}"
