"""The contour of a sampling run: chosen, a user's own, a checkpoint's, or that of a resumed run."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from learnifold import selection
from learnifold.contours.check import check_contour, require_contour
from learnifold.contours.protocol import Contour, guide_of
from learnifold.contours.shift import ConstantShift
from learnifold.errors import InputError
from learnifold.runs.sample.baselines import baselines
from learnifold.runs.sample.request import OWN, Request
from learnifold.sampling.schedule import name_of
from learnifold.selection.candidates import candidates
from learnifold.selection.choice import Model
from learnifold.settings.hmc import UNSTATED_HMC, HmcSettings
from learnifold.simd.compiler import working_seconds
from learnifold.storage.ensemble import Ensemble, Header

if TYPE_CHECKING:
    from learnifold.storage.checkpoint import Checkpoint

_QUICK_CHECK = 512
"""On fields of up to this many numbers, a user's contour is checked unasked."""


@dataclass(frozen=True)
class Setup:
    """What is sampled, and the record of it for the ensemble file."""

    model: Model
    contour: Contour | None
    header: Header


def checkpoint_of(request: Request) -> "Checkpoint | None":
    """The request's checkpoint, which must fit the rest of it."""
    if request.ckpt is None:
        return None
    from learnifold.storage.checkpoint import load_checkpoint  # Runs without a network never load PyTorch.

    checkpoint = load_checkpoint(request.ckpt, request.system)
    for key in ("zero_mode", "charge_share"):
        trained, asked = getattr(checkpoint.network.action, key), getattr(request, key)
        if asked not in (None, trained):
            raise InputError(
                f"{request.ckpt} was trained with {key}={trained}, not {asked}. Leave out {key}."
            )
    if request.filling is not None and not checkpoint.network.carries_over:
        raise InputError(
            f"filling changes mu, and a network of model={checkpoint.network.settings.name} fits only the mu "
            "of its training. Leave out filling. To train at a filling, take system.mu from a run without "
            "ckpt; or use model=local, which carries over."
        )
    return checkpoint


def checkpoint_hmc(checkpoint: "Checkpoint") -> HmcSettings:
    """The default for a network: the `thin` of its training, which suits the cost of its Jacobian."""
    return replace(UNSTATED_HMC, thin=checkpoint.arguments.get("hmc", {}).get("thin", 1))


def first_setup(request: Request, checkpoint: "Checkpoint | None") -> tuple[Any, Contour | None]:
    """The model that was asked for or that `auto` tries first, with a plane in place of its contour."""
    if checkpoint is not None:
        return checkpoint.network.action, ConstantShift()
    assert request.system is not None
    fields = request.zero_mode, request.charge_share
    if request.contour == "auto":
        fields = candidates(request.system, request.wishes)[0]
    model = selection.model_for(request.system, *fields)
    if not isinstance(request.contour, str):
        require_contour(request.contour, model)
    return model, ConstantShift() if model.charge_share else None


def new_setup(request: Request, checkpoint: "Checkpoint | None", progress: bool) -> Setup:
    began = working_seconds()
    if request.filling is not None:
        system = checkpoint.network.action.system if checkpoint else request.system
        assert system is not None
        found = selection.at_filling(system, request.filling, request.wishes, request.seed, progress)
        request = replace(request, system=found)
        checkpoint = checkpoint_of(request)
    contour: Contour | None
    notes: dict[str, Any] = {"warnings": []}
    if not isinstance(request.contour, str):
        model, contour = first_setup(request, None)[0], request.contour
        options = {"zero_mode": model.zero_mode, "charge_share": model.charge_share}
        record = {
            "name": OWN,
            "description": f"own: {name_of(contour)}, {selection.options_of(model)}",
            **options,
        }
        notes["warnings"] += _faults(contour, model)
    elif checkpoint is None:
        assert request.system is not None
        choice = selection.choose(
            request.system,
            request.contour,
            request.zero_mode,
            request.charge_share,
            request.seed,
            hmc=request.hmc,
            flow=request.flow,
            wishes=request.wishes,
            progress=progress,
        )
        model, contour = choice.model, choice.contour
        record = choice.to_dict()
    else:
        network = checkpoint.network
        model, contour = network.action, network.contour()
        record = {
            "name": "network",
            "description": f"learned, model={network.settings.name}",
            "zero_mode": model.zero_mode,
            "charge_share": model.charge_share,
            "model": network.settings,
            "ckpt": request.ckpt,
            "tracking_id": checkpoint.tracking_id,
        }
        rivals = baselines(model, contour, checkpoint.shift, request, progress)
        notes = {"warnings": list(checkpoint.warnings), "baselines": rivals}
    notes["pilot_cpu_seconds"] = working_seconds() - began
    return Setup(model, contour, Header(model.system, request.settings(), record, notes))


def stored_setup(ensemble: Ensemble, request: Request, checkpoint: "Checkpoint | None") -> Setup:
    """The setup of a stored run, without its pilots."""
    header, spent = ensemble.header, ensemble.sampling_cpu_seconds + ensemble.measuring_cpu_seconds
    resumed = [*header.notes.get("resumed_after_cpu_seconds", []), spent]
    notes = header.notes | {"resumed_after_cpu_seconds": resumed}
    header = replace(header, settings=request.settings(), notes=notes)
    if checkpoint is not None:
        contour = checkpoint.network.contour()
        if guide_of(contour) and not ensemble.is_reweighted:  # Version 1 knew no guides.
            contour.guide = None  # type: ignore[attr-defined]
        return Setup(checkpoint.network.action, contour, header)
    if isinstance(request.contour, str):
        choice = selection.Choice.from_dict(header.system, header.contour)
        return Setup(choice.model, choice.contour, header)
    chains = ensemble.state().chains
    sampled = guide_of(request.contour) or request.contour
    if not np.allclose(sampled.embed(chains.x)[0], chains.evaluated["field"], rtol=1e-5, atol=1e-6):
        raise InputError(
            f"The run in {ensemble.path.parent} cannot be resumed on this contour: it is not the one on "
            "which the chains stand. Pass that, or choose another out."
        )
    return Setup(first_setup(request, None)[0], request.contour, header)


def _faults(contour: Contour, model: Any) -> list[str]:
    """A numerical check can be fooled by kinks or single precision, so it only warns."""
    try:
        if math.prod(model.shape) <= _QUICK_CHECK:
            check_contour(contour, model)
    except InputError as fault:
        return [f"check_contour fails. {fault}"]
    return []
