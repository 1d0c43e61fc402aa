"""What to fit, for each `training.objective`."""

from dataclasses import dataclass
from pathlib import Path

from pytorch_lightning import LightningDataModule

from learnifold.contours.network import Network
from learnifold.flow import FlowData, training_data
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.training import TrainingSettings
from learnifold.storage.flow_data import cached_training_data
from learnifold.training.flow_data_module import FlowDataModule
from learnifold.training.module import ContourModule
from learnifold.training.power import PowerModule
from learnifold.training.supervised import SupervisedModule


@dataclass(frozen=True)
class Task:
    """The module to fit, and its data if it takes any."""

    module: ContourModule
    data: LightningDataModule | None = None
    flowed: FlowData | None = None


def build_task(
    network: Network,
    training: TrainingSettings,
    flow: FlowSettings,
    hmc: HmcSettings,
    seed: int,
    *,
    untrained: bool,
    cache: Path | None,
    progress: bool,
) -> Task:
    """`untrained` says that the weights are still random. `cache` is the folder of flow data, if any."""
    if training.objective == "power":
        return Task(PowerModule(network, training, hmc, seed))
    action = network.action
    if cache is None:
        flowed = training_data(action, flow, seed, progress=progress)
    else:
        flowed = cached_training_data(action, flow, seed, cache, progress=progress)
    data = FlowDataModule(flowed.fields, action.system.nx, training, seed)
    return Task(SupervisedModule(network, training, data, untrained=untrained), data, flowed)
