"""The network families by name. A checkpoint picks from this table, and can name nothing else."""

from dataclasses import replace

import torch

from learnifold.action import Hubbard
from learnifold.contours.coupling import CouplingNetwork
from learnifold.contours.dense import DenseNetwork
from learnifold.contours.equivariant import EquivariantNetwork
from learnifold.contours.local import LocalNetwork
from learnifold.contours.network import Network
from learnifold.memory import require_free
from learnifold.settings.model import ModelSettings

FAMILIES: dict[str, type[Network]] = {
    "dense": DenseNetwork,
    "coupling": CouplingNetwork,
    "equivariant": EquivariantNetwork,
    "local": LocalNetwork,
}
_LARGEST_CLUSTER = 6


def suited_family(action: Hubbard) -> str:
    """The equivariant network pools over the whole lattice, which suits a small one only."""
    return "equivariant" if action.system.nx <= _LARGEST_CLUSTER else "local"


def resolved(action: Hubbard, settings: ModelSettings) -> ModelSettings:
    """The `settings`, with the suited family in place of `auto`."""
    return replace(settings, name=suited_family(action) if settings.family == "auto" else settings.family)


def build_network(action: Hubbard, settings: ModelSettings, seed: int = 0) -> Network:
    """An untrained network, whose starting weights are fixed by `seed`."""
    settings = resolved(action, settings)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        return FAMILIES[settings.name](action, settings)


def require_memory(action: Hubbard, settings: ModelSettings, *, training: bool) -> None:
    """Refuse a network that cannot be trained, or sampled with, in the memory that is free."""
    settings = resolved(action, settings)
    require_free(
        FAMILIES[settings.name].bytes_needed(action, settings, training=training),
        f"{'Training' if training else 'Sampling with'} model={settings.name} on {action.system!r}",
        f"Lower {'model.cutoff' if settings.name == 'local' else 'nt or model.width'}, train model=coupling, "
        "whose cost is linear in nt·nx, or sample with contour=auto, which needs no network.",
    )
