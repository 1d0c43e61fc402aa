"""The contours that need no checkpoint, by their names in the config."""

import numpy as np

from learnifold.action import Hubbard
from learnifold.selection.auto import choose_by_pilots
from learnifold.selection.best_shift import best_shift
from learnifold.selection.choice import Choice
from learnifold.settings.checks import require_choice
from learnifold.settings.choices import CONTOURS
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.system import System


def choose(
    system: System,
    contour: str = "auto",
    zero_mode: str | None = None,
    charge_share: float | None = None,
    seed: int = 0,
    *,
    hmc: HmcSettings | None = None,
    flow: FlowSettings | None = None,
    progress: bool = False,
) -> Choice:
    """`zero_mode` and `charge_share` default to "sampled" and 1, except that "auto" chooses them."""
    require_choice("contour", contour, CONTOURS)
    if contour == "auto":
        return choose_by_pilots(system, zero_mode, charge_share, hmc or HmcSettings(), seed, progress)
    model = Hubbard.from_system(
        system, "sampled" if zero_mode is None else zero_mode, 1.0 if charge_share is None else charge_share
    )
    if contour == "real":
        return Choice(contour, model, np.zeros(model.shape[1]))
    if contour == "shift":
        return Choice(contour, model, best_shift(model, seed, progress))
    if contour == "tangent":
        return Choice(contour, model, model.tangent_shift)
    flow = flow or FlowSettings()
    return Choice(
        contour, model, model.tangent_shift, flow.times(system.nt)[1], flow_tolerance=flow.tolerance
    )
