"""Hubbard-model Monte Carlo on learned integration contours.

The names in `__all__` are the public interface, which later releases keep. The submodules are not.
They load on first use, so that the command line answers without importing the numerics.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from learnifold.action import Hubbard
    from learnifold.errors import InputError, LearnifoldError
    from learnifold.lattice import Lattice
    from learnifold.runs.analyze import analyze, to_pyerrors
    from learnifold.runs.exact import exact as diagonalize
    from learnifold.runs.result import Result
    from learnifold.runs.sample import sample
    from learnifold.runs.train import train
    from learnifold.settings.analysis import AnalysisSettings
    from learnifold.settings.flow import FlowSettings
    from learnifold.settings.hmc import HmcSettings
    from learnifold.settings.measure import MeasureSettings
    from learnifold.settings.model import ModelSettings
    from learnifold.settings.training import TrainingSettings
    from learnifold.system import System

_HOMES = {
    "AnalysisSettings": "settings.analysis:AnalysisSettings",
    "FlowSettings": "settings.flow:FlowSettings",
    "HmcSettings": "settings.hmc:HmcSettings",
    "Hubbard": "action:Hubbard",
    "InputError": "errors:InputError",
    "Lattice": "lattice:Lattice",
    "LearnifoldError": "errors:LearnifoldError",
    "MeasureSettings": "settings.measure:MeasureSettings",
    "ModelSettings": "settings.model:ModelSettings",
    "Result": "runs.result:Result",
    "System": "system:System",
    "TrainingSettings": "settings.training:TrainingSettings",
    "analyze": "runs.analyze:analyze",
    "diagonalize": "runs.exact:exact",
    "sample": "runs.sample:sample",
    "to_pyerrors": "runs.analyze:to_pyerrors",
    "train": "runs.train:train",
}

__all__ = [
    "AnalysisSettings",
    "FlowSettings",
    "HmcSettings",
    "Hubbard",
    "InputError",
    "Lattice",
    "LearnifoldError",
    "MeasureSettings",
    "ModelSettings",
    "Result",
    "System",
    "TrainingSettings",
    "analyze",
    "diagonalize",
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
