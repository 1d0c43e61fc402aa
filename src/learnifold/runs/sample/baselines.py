"""What a learned contour has to beat, from fresh runs."""

from dataclasses import replace
from typing import Any

from learnifold import selection
from learnifold.action import Hubbard
from learnifold.contours.protocol import Contour
from learnifold.contours.shift import ConstantShift
from learnifold.runs.sample.request import Request
from learnifold.sampling.sampler import Sampler
from learnifold.sampling.tuning import FIRST_STEPS
from learnifold.settings.hmc import USUAL_TRAJECTORIES

_SHARE, _MOST_WORK = 0.1, 1e11
"""Of the run's work, for choosing the best untrained method and again for timing it."""
_FEW_TRAJECTORIES = 2000


def baselines(
    model: Hubbard, contour: Contour, shift: list[float] | None, request: Request, progress: bool
) -> dict[str, dict[str, Any]]:
    """Σ on the best constant shift of the same fields, and Σ and the cost of the best untrained method."""
    run = Sampler(model, contour, request.hmc, request.seed)
    trajectories = min(run.sweeps * run.chains * run.thin, USUAL_TRAJECTORIES)
    if run.is_reweighted:  # A trajectory on the plane then costs nearly as much as one of the run.
        trajectories = min(trajectories, max(round(_SHARE * trajectories), _FEW_TRAJECTORIES))
    plane = ConstantShift(selection.best_shift(model, request.seed, progress) if shift is None else shift)
    hmc = replace(request.hmc, trajectories=trajectories, steps=None, thin=1)
    pilot = selection.pilot_run(
        model, plane, hmc, request.seed, request.replica, progress, "best constant shift"
    )

    work = min(
        _SHARE * run.sweeps * run.chains * run.gradients_per_sweep(FIRST_STEPS) * model.work, _MOST_WORK
    )
    choice, cost = selection.best_untrained(model.system, request.seed, measure=request.measure, work=work)
    return {
        "shift": {**vars(pilot.power), "acceptance": pilot.acceptance},
        "untrained": {
            **vars(cost.power),
            "description": choice.description,
            "mean_cost_cpu_seconds": {"value": cost.value, "error": cost.error},
        },
    }
