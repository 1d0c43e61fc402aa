"""The arguments that fix a training run, and the network that it starts from."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from learnifold.action import Hubbard
from learnifold.contours.families import build_network, require_memory
from learnifold.contours.network import Network
from learnifold.errors import InputError
from learnifold.memory import require_free
from learnifold.runs.limits import require_room_to_train
from learnifold.settings.checks import require_count
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.model import ModelSettings
from learnifold.settings.training import TrainerSettings, TrainingSettings
from learnifold.storage.checkpoint import UNFINISHED, Checkpoint, load_checkpoint, require_fitting
from learnifold.storage.run_folder import CHECKPOINT_NAME
from learnifold.storage.summary import plain
from learnifold.system import System

FINAL = CHECKPOINT_NAME
_GROUPS = {"flow": FlowSettings, "training": TrainingSettings, "trainer": TrainerSettings, "hmc": HmcSettings}
_BYTES_PER_FLOWED_VALUE = 112.0
"""The value itself, and its copies in the augmented training set."""


@dataclass(frozen=True)
class Recipe:
    """The arguments of `train` that the network does not carry itself. Checkpoints store them."""

    flow: FlowSettings = field(default_factory=FlowSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)
    trainer: TrainerSettings = field(default_factory=TrainerSettings)
    hmc: HmcSettings = field(default_factory=HmcSettings)
    seed: int = 0
    ckpt: str | None = None

    def __post_init__(self) -> None:
        require_count("seed", self.seed, minimum=0)

    @classmethod
    def of(cls, checkpoint: Checkpoint) -> "Recipe":
        stored: dict[str, Any] = {"trainer": {}} | checkpoint.arguments
        try:
            return cls(**stored | {key: group(**stored[key]) for key, group in _GROUPS.items()})
        except (KeyError, TypeError) as error:
            raise InputError(f"This release cannot resume the run, whose settings differ: {error}.") from None


def stored_checkpoint(out: str | Path) -> Checkpoint | None:
    """The latest state of the training run in `out`, if there is one."""
    paths = [Path(out).expanduser() / name for name in (UNFINISHED, FINAL)]
    return next((load_checkpoint(path) for path in paths if path.exists()), None)


def stored_arguments(out: str | Path) -> dict[str, Any]:
    """The arguments with which to resume the run in `out`; none if there is no such run."""
    checkpoint = stored_checkpoint(out)
    if checkpoint is None:
        return {}
    recipe, action = Recipe.of(checkpoint), checkpoint.network.action
    return {
        "system": action.system,
        "zero_mode": action.zero_mode,
        "charge_share": action.charge_share,
        "model": checkpoint.network.settings,
        "tracking_id": checkpoint.tracking_id,
        **{key: value for key, value in vars(recipe).items() if key != "ckpt"},
    }


def inherited_settings(start: Checkpoint) -> dict[str, Any]:
    """A network that carries over is refined as it was trained, since the default flow suits few systems."""
    if not start.network.carries_over:
        return {}
    if not start.arguments:  # A user's own Trainer saved it.
        return {"training": TrainingSettings("power", batch_size=32)}
    recipe = Recipe.of(start)
    return {"training": recipe.training, "hmc": recipe.hmc}


def starting_network(
    system: System | None,
    zero_mode: str | None,
    charge_share: float | None,
    model: ModelSettings | None,
    recipe: Recipe,
) -> Network:
    """Random weights, or those of `recipe.ckpt`, which also fills in every argument that is None."""
    if isinstance(system, System):
        require_room_to_train(system, recipe.hmc)
    start = None if recipe.ckpt is None else load_checkpoint(recipe.ckpt).network
    if start is None:
        if not isinstance(system, System):
            raise InputError("There is nothing to train on: give a System, a ckpt, or a run to resume.")
        base, model = Hubbard.from_system(system), model or ModelSettings()
    elif changed := _model_changes(start.settings, model):
        raise InputError(f"The network in {recipe.ckpt} cannot be given a different {', '.join(changed)}.")
    else:
        base, model = start.action, start.settings
        require_fitting(start, system or base.system, str(recipe.ckpt))
    action = Hubbard.from_system(
        system or base.system,
        base.zero_mode if zero_mode is None else zero_mode,
        base.charge_share if charge_share is None else charge_share,
    )
    require_memory(action, model, training=True)
    network = build_network(action, model, recipe.seed)
    if start is not None:
        if action.shape != base.shape and not start.carries_over:
            raise InputError(
                f"{recipe.ckpt} was trained with charge_share={base.charge_share:g}. Its weights do not fit "
                f"charge_share={action.charge_share:g}, since only a share below 1 has a spin field."
            )
        network.double().load_state_dict(start.state_dict())
    return network


def require_room(
    system: System, model: ModelSettings, zero_mode: str | None, charge_share: float | None
) -> None:
    """For a quick refusal: `train` checks this too, but only once Lightning has loaded."""
    action = Hubbard.from_system(
        system, zero_mode or "sampled", 1.0 if charge_share is None else charge_share
    )
    require_memory(action, model, training=True)


def require_feasible_flow(action: Hubbard, recipe: Recipe) -> None:
    samples = recipe.flow.resolved(action.system.nt).samples
    if recipe.training.objective == "flow":
        needed = _BYTES_PER_FLOWED_VALUE * samples * math.prod(action.shape)
        require_free(needed, f"Training on {samples} flowed fields", "Lower flow.samples.")


def require_same_run(
    stored: Checkpoint, given: dict[str, Any], recipe: Recipe, model: ModelSettings | None, out: Path
) -> None:
    """Refuses to go on with other settings. `given` holds system, zero_mode and charge_share, or None."""
    action, before, now = stored.network.action, _flat(Recipe.of(stored)), _flat(recipe)
    for keys in (before, now):
        if keys["training.objective"] == "power" and keys["training.batch_size"] is None:
            keys["training.batch_size"] = stored.network.training_chains
    before |= {"zero_mode": action.zero_mode, "charge_share": action.charge_share}
    now |= {key: value for key, value in given.items() if key in before and value is not None}
    changed = [f"{key} (it was {before[key]})" for key in now if now[key] != before[key]]
    changed += _model_changes(stored.network.settings, model)
    if given["system"] is not None:
        changed += [f"{key} (it is {action.system!r})" for key in action.system.differences(given["system"])]
    if changed:
        raise InputError(
            f"The run in {out} cannot be resumed with a different {', '.join(changed)}. To train further, "
            "start a new run with ckpt set to this one's model.ckpt."
        )


def _model_changes(before: ModelSettings, now: ModelSettings | None) -> list[str]:
    return [
        f"{'model' if key == 'name' else f'model.{key}'} (it was {getattr(before, key)})"
        for key, value in vars(now or before).items()
        if value not in (None, "auto", getattr(before, key))
    ]


def _flat(recipe: Recipe) -> dict[str, Any]:
    groups = {f"{group}.{key}": value for group in _GROUPS for key, value in plain(recipe)[group].items()}
    return {**groups, "seed": recipe.seed, "ckpt": recipe.ckpt}
