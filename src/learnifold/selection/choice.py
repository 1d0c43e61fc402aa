"""A way to sample a system without a network: a choice of fields, and a contour for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import RealArray
from learnifold.contours.flowed import FlowedManifold
from learnifold.contours.protocol import Contour
from learnifold.contours.shift import ConstantShift
from learnifold.dqmc import SpinField
from learnifold.errors import InputError
from learnifold.system import System

Model = Hubbard | SpinField

_VERSION_1_TOLERANCE = 1e-5


def model_for(system: System, zero_mode: str | None = None, charge_share: float | None = None) -> Any:
    """The `Model` with these fields. By default they are the paper's: the charge field, wholly sampled."""
    if charge_share != 0:
        return Hubbard.from_system(system, zero_mode or "sampled", charge_share or 1.0)
    if zero_mode == "integrated":
        raise InputError(
            "charge_share=0 has no charge field, so no zero mode to integrate. Leave out zero_mode."
        )
    return SpinField(system)


def options_of(model: Model) -> str:
    if isinstance(model, SpinField):
        return "charge_share=0"
    return f"zero_mode={model.zero_mode}, charge_share={model.charge_share:g}"


@dataclass(frozen=True)
class Choice:
    """The plane Im φ = `shift`, flowed for `flow_time` if that is given. A discrete field has no contour.

    Attributes:
        name: What was asked for: real, tangent, shift, flow or auto.
        model: A `Model`.
        pilots: Under auto, what each candidate scored.
        hmc: Under auto, the `HmcSettings` that it has changed.
    """

    name: str
    model: Any
    shift: RealArray
    flow_time: float | None = None
    pilots: tuple[dict[str, Any], ...] = ()
    flow_tolerance: float | None = None
    hmc: dict[str, int] = field(default_factory=dict)

    @property
    def contour(self) -> Contour | None:
        if isinstance(self.model, SpinField):
            return None
        if self.flow_time is None:
            return ConstantShift(self.shift)
        return FlowedManifold(
            self.model, self.shift, self.flow_time, self.flow_tolerance or _VERSION_1_TOLERANCE
        )

    @property
    def description(self) -> str:
        """Such as "auto: real plane, zero_mode=integrated, charge_share=0.15"."""
        if isinstance(self.model, SpinField):
            return f"{self.name}: determinant QMC, {options_of(self.model)}"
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
            "hmc": self.hmc,
        }

    @classmethod
    def from_dict(cls, system: System, data: Mapping[str, Any]) -> "Choice":
        model, pilots = model_for(system, data["zero_mode"], data["charge_share"]), tuple(data["pilots"])
        shift, tolerance = np.array(data["shift"]), data.get("flow_tolerance")
        return cls(data["name"], model, shift, data["flow_time"], pilots, tolerance, data.get("hmc", {}))
