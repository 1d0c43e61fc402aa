"""The observables that every run reports."""

from learnifold.measure.observables import displaced, pairing, spatial, totals
from learnifold.measure.observables.protocol import Observable
from learnifold.measure.operators import CORRELATORS
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System


def standard_correlators(settings: MeasureSettings) -> list[Observable]:
    """The time-displaced ones, in the order in which `Reduction` lays them side by side."""
    whole = list(CORRELATORS)[: {"none": 0, "single_particle": 2, "all": None}[settings.matrices]]
    forms = (displaced.SiteAverage, CORRELATORS), (displaced.ByIrrep, CORRELATORS), (displaced.Matrix, whole)
    return [form(name) for form, names in forms for name in names if settings.time_displaced]


def standard_observables(system: System, settings: MeasureSettings) -> list[Observable]:
    """All the others. A function of averages follows the results that it needs."""
    observables = [
        totals.Charge(),
        totals.ChargeSquared(),
        totals.SpinSquared(),
        totals.DoubleOccupancy(),
        totals.Energy(),
        totals.Density(),
        totals.KineticEnergy(),
        *map(totals.OnSite, totals.SITE_OBSERVABLES),
        *map(spatial.ByDistance, spatial.CHANNELS),
        totals.SpinSusceptibility(),
        totals.ChargeSusceptibility(),
        totals.Compressibility(),
        spatial.Connected(spatial.ByDistance("charge")),
    ]
    if (crystal := system.lattice.crystal) is None:
        return observables
    observables += [*map(spatial.StructureFactor, spatial.CHANNELS), spatial.Occupation()]
    observables.append(spatial.Connected(spatial.StructureFactor("charge")))
    bonds, d_wave = crystal.neighbours().vector, pairing.DWavePairing()
    if len(bonds):
        observables.append(pairing.ExtendedSPairing())
    if len(bonds) and d_wave.form_factor(bonds).min() < -1e-9 < 1e-9 < d_wave.form_factor(bonds).max():
        observables.append(d_wave)
    if settings.time_displaced and (settings.matrices != "none" or displaced.irreps_fix_momenta(system)):
        observables.append(displaced.ByMomentum())
    return observables
