"""The contour of a sampling run: chosen, loaded from a checkpoint, or rebuilt for a resumed run."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from learnifold import selection
from learnifold.action import Hubbard
from learnifold.contours.protocol import Contour
from learnifold.contours.shift import ConstantShift
from learnifold.errors import InputError
from learnifold.runs.sample.request import Request
from learnifold.settings.hmc import HmcSettings
from learnifold.storage.ensemble import Header

if TYPE_CHECKING:
    from learnifold.storage.checkpoint import Checkpoint

_BASELINE_TRAJECTORIES = 100_000


@dataclass(frozen=True)
class Setup:
    """What is sampled, and the record of it for the ensemble file."""

    model: Hubbard
    contour: Contour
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
    return checkpoint


def checkpoint_hmc(checkpoint: "Checkpoint") -> HmcSettings:
    """The default for a network: the `thin` of its training, which suits the cost of its Jacobian."""
    return HmcSettings(thin=checkpoint.arguments.get("hmc", {}).get("thin", 1))


def new_setup(request: Request, checkpoint: "Checkpoint | None", progress: bool) -> Setup:
    if checkpoint is None:
        assert request.system is not None
        choice = selection.choose(
            request.system,
            request.contour,
            request.zero_mode,
            request.charge_share,
            request.seed,
            hmc=request.hmc,
            flow=request.flow,
            progress=progress,
        )
        model, contour = choice.model, choice.contour
        record = choice.to_dict()
        notes: dict[str, Any] = {"warnings": []}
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
        baseline = _best_shift(model, checkpoint.shift, request, progress)
        notes = {"warnings": checkpoint.warnings, "baselines": {"shift": baseline}}
    return Setup(model, contour, Header(model.system, request.settings(), record, notes))


def stored_setup(header: Header, request: Request, checkpoint: "Checkpoint | None") -> Setup:
    """The setup of a stored run, without its pilots."""
    header = replace(header, settings=request.settings())
    if checkpoint is not None:
        return Setup(checkpoint.network.action, checkpoint.network.contour(), header)
    choice = selection.Choice.from_dict(header.system, header.contour)
    return Setup(choice.model, choice.contour, header)


def _best_shift(
    model: Hubbard, shift: list[float] | None, request: Request, progress: bool
) -> dict[str, Any]:
    """Σ of a fresh run on the best constant shift, which a learned contour has to beat."""
    contour = ConstantShift(selection.best_shift(model, request.seed, progress) if shift is None else shift)
    trajectories = min(request.hmc.trajectories, _BASELINE_TRAJECTORIES)
    hmc = replace(request.hmc, trajectories=trajectories, steps=None, thin=1)
    pilot = selection.pilot_run(
        model, contour, hmc, request.seed, request.replica, progress, "best constant shift"
    )
    return {**vars(pilot.power), "acceptance": pilot.acceptance}
