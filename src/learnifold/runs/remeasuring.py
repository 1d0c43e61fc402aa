"""The sums of stored ensembles: their own running sums where those serve, and else measured anew."""

from collections.abc import Sequence

import numpy as np

from learnifold.action import Hubbard
from learnifold.analysis.streaming import measuring_bytes
from learnifold.analysis.sums import EnsembleSums, RunningSums, sums_bytes
from learnifold.dqmc import SpinField
from learnifold.measure import Measurement
from learnifold.measure.observables import Observable
from learnifold.measure.plan import ADDED, Plan, same_checksum
from learnifold.memory import require_free
from learnifold.runs.measuring import measure_ensemble, stored_sums
from learnifold.runs.merging import Source
from learnifold.settings.measure import MeasureSettings


def sums_of(
    group: Sequence[Source], settings: MeasureSettings, observables: Sequence[Observable], progress: bool
) -> tuple[list[EnsembleSums], Measurement]:
    """The sums of each source of one system, and a measurement whose plan they serve."""
    counts = [len(source.measured) * source.ensemble.chains for source in group]
    shares = [count / sum(counts) for count in counts]
    plan, ensembles = Plan(group[0].ensemble.system, settings, observables), list[EnsembleSums]()
    for source, share in zip(group, shares, strict=True):
        stored, ensemble = _usable(source, settings), source.ensemble
        held = [name for name in plan.parts if _holds(stored, plan, name)]
        measurement = Measurement(_model(source), settings, observables, skipped=held)
        # A stored part that is not wanted goes, unless it has a user's observables.
        parts = {
            f"stored_{name}" if name.startswith(ADDED) else name: part
            for name, part in stored.parts.items()
            if name in held or name.startswith(ADDED)
        }
        for part in parts.values():
            part.thin(share)
        fresh = EnsembleSums({})
        if measurement.parts:
            waiting = sum(sums_bytes(plan.shapes, later) for later in shares[len(ensembles) + 1 :])
            require_free(
                measuring_bytes(measurement, share) + waiting,
                f"Measuring {ensemble.system!r}",
                "Merge fewer files"
                + (", or set measure.matrices=none." if settings.matrices != "none" else "."),
            )
            fresh = measure_ensemble(ensemble, measurement, source.measured, share, progress)
        ensembles.append(
            EnsembleSums(_equal_time_first(parts | fresh.parts), stored.checksums | fresh.checksums)
        )
    return ensembles, measurement


def _model(source: Source) -> Hubbard | SpinField:
    ensemble = source.ensemble
    if ensemble.charge_share == 0:
        return SpinField(ensemble.system)
    return Hubbard.from_system(ensemble.system, ensemble.zero_mode, ensemble.charge_share)


def _usable(source: Source, settings: MeasureSettings) -> EnsembleSums:
    """The stored sums, without those that were measured in another way than is asked for now."""
    stored = stored_sums(source.ensemble) if source.is_whole else None
    if stored is None:
        return EnsembleSums({})
    if settings.sources in (None, source.measure.sources):
        return stored
    rest = EnsembleSums({name: part for name, part in stored.parts.items() if "time_displaced" not in name})
    return EnsembleSums(
        rest.parts, {key: value for key, value in stored.checksums.items() if key in rest.shapes}
    )


def _holds(stored: EnsembleSums, plan: Plan, name: str) -> bool:
    """Whether the stored part `name` has all the results of the plan's, and by the same formulas."""
    return name in stored.parts and all(
        stored.parts[name].shapes.get(result.key) == result.shape
        and (
            not name.startswith(ADDED)
            or same_checksum(stored.checksums.get(result.key, np.nan), result.checksum)
        )
        for result in plan.parts[name].members
    )


def _equal_time_first(parts: dict[str, RunningSums]) -> dict[str, RunningSums]:
    return {"equal_time": parts["equal_time"]} | parts
