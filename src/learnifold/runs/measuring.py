"""Streaming configurations through a Measurement into a Tally, and phases into a History."""

from collections.abc import Iterator

import numpy as np

from learnifold.action.lane_types import LANES
from learnifold.analysis.history import History
from learnifold.analysis.tally import Tally, tally_bytes
from learnifold.arrays import ComplexArray, RealArray
from learnifold.measure import Measurement
from learnifold.parallel import map_in_threads, thread_count
from learnifold.progress import progress_bar
from learnifold.storage.protocol import StoredEnsemble

_PIECE_BYTES = 2**21
_BATCH_BYTES = 2**25
_READ_BYTES = 2**22
_READ_PHASES = 2**16


def measure_into(tally: Tally, measurement: Measurement, fields: ComplexArray, phase: RealArray) -> None:
    """Adds the next rows: fields [rows, chains, ...] with their phases [rows, chains]."""
    rows, chains = phase.shape
    first_row, batch = tally.rows, _batch(measurement)
    step = max(1, batch // chains)
    for row in range(0, rows, step):
        for chain in range(0, chains, batch):
            part = slice(row, row + step), slice(chain, chain + batch)
            values = _weighted(tally, measurement, fields[part], phase[part])
            for offset, (row_values, row_phase) in enumerate(zip(values, phase[part], strict=True)):
                tally.add(first_row + row + offset, chain, row_values, row_phase)


def measuring_bytes(measurement: Measurement, share: float = 1.0) -> float:
    """The peak memory of `measure_into`, with a Tally that has this `share` of the cells."""
    batch, each = _batch(measurement), measurement.bytes_per_configuration
    threads = min(thread_count(), batch // _piece(measurement))
    working = threads * (measurement.workspace_bytes + _piece(measurement) * each)
    return tally_bytes(measurement.shapes, share) + batch * each / 2 + working


def measure_ensemble(
    ensemble: StoredEnsemble, measurement: Measurement, sweeps: range, share: float, progress: bool
) -> Tally:
    """Measures the stored fields of `sweeps`, which must be among the ensemble's `field_sweeps`."""
    tally = Tally(measurement.shapes, ensemble.chains, share)
    with progress_bar("measuring", len(sweeps) * ensemble.chains, "cfg", enabled=progress) as bar:
        for fields, phase in _stored(ensemble, sweeps):
            measure_into(tally, measurement, fields, phase)
            bar.update(phase.size)
    return tally


def read_history(ensemble: StoredEnsemble, discard: int = 0) -> History:
    history, step = History(ensemble.chains), max(1, _READ_PHASES // ensemble.chains)
    for start in range(discard, ensemble.sweeps, step):
        history.add(*ensemble.history(start, min(start + step, ensemble.sweeps)))
    return history


def _stored(ensemble: StoredEnsemble, sweeps: range) -> Iterator[tuple[ComplexArray, RealArray]]:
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


def _weighted(tally: Tally, measurement: Measurement, fields: ComplexArray, phase: RealArray) -> RealArray:
    """Re(e^{iθ}O), [rows, chains, size]. The threads do the weighting too."""
    fields, phases = fields.reshape(phase.size, *fields.shape[2:]), phase.ravel()
    values, piece = np.empty((phase.size, tally.size)), _piece(measurement)

    def measure(start: int) -> None:
        part = slice(start, start + piece)
        tally.weigh(measurement(fields[part]), phases[part], values[part])

    map_in_threads(measure, range(0, phase.size, piece))
    return values.reshape(*phase.shape, tally.size)


def _piece(measurement: Measurement) -> int:
    """Configurations for one thread at a time."""
    return LANES * min(4, max(1, _PIECE_BYTES // (LANES * measurement.bytes_per_configuration)))


def _batch(measurement: Measurement) -> int:
    """Configurations whose results are held at once. It must not depend on the thread count."""
    pair = 2 * _piece(measurement)
    return pair * max(1, _BATCH_BYTES // (pair * measurement.bytes_per_configuration))
