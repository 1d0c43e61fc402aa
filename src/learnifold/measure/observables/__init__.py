"""The protocol of an observable, and the built-in ones."""

from learnifold.measure.observables.displaced import ByIrrep, ByMomentum, Matrix, SiteAverage
from learnifold.measure.observables.inputs import Averages, Correlators, Propagators
from learnifold.measure.observables.pairing import DWavePairing, ExtendedSPairing
from learnifold.measure.observables.protocol import Observable
from learnifold.measure.observables.spatial import ByDistance, Connected, Occupation, StructureFactor
from learnifold.measure.observables.totals import (
    Charge,
    ChargeSquared,
    ChargeSusceptibility,
    Compressibility,
    Density,
    DoubleOccupancy,
    Energy,
    KineticEnergy,
    OnSite,
    SpinSquared,
    SpinSusceptibility,
)

__all__ = [
    "Averages",
    "ByDistance",
    "ByIrrep",
    "ByMomentum",
    "Charge",
    "ChargeSquared",
    "ChargeSusceptibility",
    "Compressibility",
    "Connected",
    "Correlators",
    "DWavePairing",
    "Density",
    "DoubleOccupancy",
    "Energy",
    "ExtendedSPairing",
    "KineticEnergy",
    "Matrix",
    "Observable",
    "Occupation",
    "OnSite",
    "Propagators",
    "SiteAverage",
    "SpinSquared",
    "SpinSusceptibility",
    "StructureFactor",
]
