"""The contours that need no checkpoint, by their names in the config."""

from dataclasses import replace

import numpy as np

from learnifold.errors import InputError
from learnifold.selection.auto import choose_by_pilots
from learnifold.selection.best_shift import best_shift
from learnifold.selection.candidates import Wishes
from learnifold.selection.choice import Choice, model_for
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
    wishes: Wishes = Wishes(),
    progress: bool = False,
) -> Choice:
    """`zero_mode` and `charge_share` default to "sampled" and 1, except that "auto" chooses them.

    Args:
        wishes: What else "auto" should know of the run.
    """
    require_choice("contour", contour, CONTOURS)
    require_deformable(contour, charge_share)
    if contour == "auto":
        wishes = replace(wishes, zero_mode=zero_mode, charge_share=charge_share, hmc=hmc or wishes.hmc)
        return choose_by_pilots(system, wishes, seed, progress)
    model = model_for(system, zero_mode, charge_share)
    if contour == "real":
        return Choice(contour, model, np.zeros(model.shape[1]))
    if contour == "shift":
        return Choice(contour, model, best_shift(model, seed, progress))
    if contour == "tangent":
        return Choice(contour, model, model.tangent_shift)
    flow = flow or FlowSettings()
    return Choice(contour, model, model.tangent_shift, flow.times(system.nt)[1], (), flow.tolerance)


def require_deformable(contour: str, charge_share: float | None) -> None:
    if charge_share == 0 and contour not in ("auto", "real"):
        raise InputError(
            f"charge_share=0 has a discrete field, which cannot be moved to contour={contour}. Leave out "
            "contour, or set charge_share above 0."
        )
