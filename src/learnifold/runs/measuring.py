"""Measuring the blocks of a running sampler, and the fields of a stored ensemble."""

from collections.abc import Iterator

import numpy as np

from learnifold.analysis.history import History
from learnifold.analysis.streaming import measure_into
from learnifold.analysis.sums import LAYOUT, EnsembleSums, new_sums
from learnifold.errors import InputError
from learnifold.measure import Measurement
from learnifold.measure.plan import same_checksum
from learnifold.phases import Phases
from learnifold.progress import progress_bar
from learnifold.storage.ensemble import Ensemble
from learnifold.storage.protocol import StoredEnsemble

_READ_BYTES = 2**22
_READ_PHASES = 2**16


def stored_sums(ensemble: StoredEnsemble) -> EnsembleSums | None:
    """The running sums in one of our files, unless they have the layout of version 0.1."""
    if not isinstance(ensemble, Ensemble) or LAYOUT not in (state := ensemble.state().sums):
        return None
    try:
        return EnsembleSums.from_state(state, ensemble.chains)
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"The running sums in {ensemble.path} are damaged ({error!r}). `analyze` with discard=1 does not "
            "need them."
        ) from None


def resumed_sums(ensemble: Ensemble, measurement: Measurement, progress: bool = False) -> EnsembleSums:
    """The sums with which a run goes on. Those of another layout are rebuilt from the stored fields."""
    stored, wanted = stored_sums(ensemble), new_sums(measurement, 1)
    if stored is not None:
        if changed := [
            key
            for key in stored.checksums | wanted.checksums
            if not same_checksum(stored.checksums.get(key, np.nan), wanted.checksums.get(key, np.nan))
        ]:
            raise InputError(
                f"The run in {ensemble.path.parent} cannot be resumed with other observables: "
                f"{', '.join(changed)} is missing, new or has another formula. Give the same ones; `analyze` "
                "can measure others."
            )
        if _layout(stored) == _layout(wanted):
            return stored
    kept = ensemble.field_sweeps
    sweeps = range(int(kept[0]), int(kept[-1]) + 1, int(kept[1] - kept[0]) if len(kept) > 1 else 1)
    return measure_ensemble(ensemble, measurement, sweeps, 1.0, progress)


def measure_ensemble(
    ensemble: StoredEnsemble, measurement: Measurement, sweeps: range, share: float, progress: bool
) -> EnsembleSums:
    """Measures the stored fields of `sweeps`, which must be among the ensemble's `field_sweeps`."""
    sums = new_sums(measurement, ensemble.chains, share)
    with progress_bar("measuring", len(sweeps) * ensemble.chains, "cfg", enabled=progress) as bar:
        for fields, phase in _stored(ensemble, sweeps):
            measure_into(sums, measurement, fields, phase)
            bar.update(phase.size)
    return sums


def read_history(ensemble: StoredEnsemble, discard: int = 0) -> History:
    history, step = (
        History(ensemble.chains, getattr(ensemble, "moves", None)),
        max(1, _READ_PHASES // ensemble.chains),
    )
    for start in range(discard, ensemble.sweeps, step):
        history.add(*ensemble.history(start, min(start + step, ensemble.sweeps)))
    return history


def _layout(sums: EnsembleSums) -> dict[str, list[tuple[str, tuple[int, ...]]]]:
    return {name: list(part.shapes.items()) for name, part in sums.parts.items()}


def _stored(ensemble: StoredEnsemble, sweeps: range) -> Iterator[tuple[np.ndarray, Phases]]:
    field_bytes = 16 * ensemble.chains * ensemble.system.nt * ensemble.system.nx
    step = max(1, min(_READ_BYTES // field_bytes, _READ_PHASES // (ensemble.chains * sweeps.step)))
    for start in range(0, len(sweeps), step):
        chosen = sweeps[start : start + step]
        rows = np.searchsorted(ensemble.field_sweeps, chosen)
        if len(rows) == rows[-1] - rows[0] + 1:
            fields = ensemble.fields(rows[0], rows[-1] + 1)
        else:
            fields = np.concatenate([ensemble.fields(row, row + 1) for row in rows])
        yield fields, ensemble.history(chosen[0], chosen[-1] + 1)[0][:: chosen.step]
