"""Hubbard-model Monte Carlo on learned integration contours.

The names in `__all__` are the public interface, which later releases keep. The submodules are not.
They load on first use, so that the command line answers without importing the numerics.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from learnifold.action import Hubbard
    from learnifold.app.arguments import load_preset
    from learnifold.contours.check import check_contour
    from learnifold.contours.families import build_network
    from learnifold.contours.protocol import Contour
    from learnifold.dqmc import LineFlips, LocalFlips, Splicing
    from learnifold.errors import InputError, LearnifoldError
    from learnifold.lattice import Lattice
    from learnifold.measure.observables import Energy, Observable, StructureFactor
    from learnifold.runs.analyze import analyze, to_pyerrors
    from learnifold.runs.exact import exact as diagonalize
    from learnifold.runs.result import Result
    from learnifold.runs.sample import sample
    from learnifold.runs.train import train
    from learnifold.sampling import ChargeJumps, Hmc, RadialUpdate, Record, SpinJumps, State, Update
    from learnifold.settings.analysis import AnalysisSettings
    from learnifold.settings.flow import FlowSettings
    from learnifold.settings.goal import GoalSettings
    from learnifold.settings.hmc import HmcSettings
    from learnifold.settings.measure import MeasureSettings
    from learnifold.settings.model import ModelSettings
    from learnifold.settings.training import TrainerSettings, TrainingSettings
    from learnifold.storage.checkpoint import load_checkpoint
    from learnifold.system import System
    from learnifold.training.flow_data_module import FlowDataModule
    from learnifold.training.power import PowerModule
    from learnifold.training.power_check import PowerCheck
    from learnifold.training.supervised import SupervisedModule

_HOMES = {
    "AnalysisSettings": "settings.analysis:AnalysisSettings",
    "ChargeJumps": "sampling:ChargeJumps",
    "Contour": "contours.protocol:Contour",
    "Energy": "measure.observables:Energy",
    "FlowDataModule": "training.flow_data_module:FlowDataModule",
    "FlowSettings": "settings.flow:FlowSettings",
    "GoalSettings": "settings.goal:GoalSettings",
    "Hmc": "sampling:Hmc",
    "HmcSettings": "settings.hmc:HmcSettings",
    "Hubbard": "action:Hubbard",
    "InputError": "errors:InputError",
    "Lattice": "lattice:Lattice",
    "LearnifoldError": "errors:LearnifoldError",
    "LineFlips": "dqmc:LineFlips",
    "LocalFlips": "dqmc:LocalFlips",
    "MeasureSettings": "settings.measure:MeasureSettings",
    "ModelSettings": "settings.model:ModelSettings",
    "Observable": "measure.observables:Observable",
    "PowerCheck": "training.power_check:PowerCheck",
    "PowerModule": "training.power:PowerModule",
    "RadialUpdate": "sampling:RadialUpdate",
    "Record": "sampling:Record",
    "Result": "runs.result:Result",
    "SpinJumps": "sampling:SpinJumps",
    "Splicing": "dqmc:Splicing",
    "State": "sampling:State",
    "StructureFactor": "measure.observables:StructureFactor",
    "SupervisedModule": "training.supervised:SupervisedModule",
    "System": "system:System",
    "TrainerSettings": "settings.training:TrainerSettings",
    "TrainingSettings": "settings.training:TrainingSettings",
    "Update": "sampling:Update",
    "analyze": "runs.analyze:analyze",
    "build_network": "contours.families:build_network",
    "check_contour": "contours.check:check_contour",
    "diagonalize": "runs.exact:exact",
    "load_checkpoint": "storage.checkpoint:load_checkpoint",
    "load_preset": "app.arguments:load_preset",
    "sample": "runs.sample:sample",
    "to_pyerrors": "runs.analyze:to_pyerrors",
    "train": "runs.train:train",
}
__all__ = [
    "AnalysisSettings",
    "ChargeJumps",
    "Contour",
    "Energy",
    "FlowDataModule",
    "FlowSettings",
    "GoalSettings",
    "Hmc",
    "HmcSettings",
    "Hubbard",
    "InputError",
    "Lattice",
    "LearnifoldError",
    "LineFlips",
    "LocalFlips",
    "MeasureSettings",
    "ModelSettings",
    "Observable",
    "PowerCheck",
    "PowerModule",
    "RadialUpdate",
    "Record",
    "Result",
    "SpinJumps",
    "Splicing",
    "State",
    "StructureFactor",
    "SupervisedModule",
    "System",
    "TrainerSettings",
    "TrainingSettings",
    "Update",
    "analyze",
    "build_network",
    "check_contour",
    "diagonalize",
    "load_checkpoint",
    "load_preset",
    "sample",
    "to_pyerrors",
    "train",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'learnifold' has no attribute {name!r}")
    module, attribute = _HOMES[name].split(":")
    return getattr(import_module(f"learnifold.{module}"), attribute)


def __dir__() -> list[str]:
    return __all__
