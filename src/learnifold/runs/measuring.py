"""Streaming configurations through a Measurement into a Tally, and phases into a History."""

import threading
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import product
from operator import call

import numpy as np

from learnifold.analysis.history import History
from learnifold.analysis.tally import Tally, tally_bytes
from learnifold.arrays import ComplexArray, RealArray
from learnifold.measure import Measurement
from learnifold.parallel import Task, map_in_threads, thread_count
from learnifold.progress import progress_bar
from learnifold.simd.lane_types import LANES
from learnifold.storage.protocol import StoredEnsemble

_READ_BYTES = 2**22
_READ_PHASES = 2**16


def measure_into(tally: Tally, measurement: Measurement, fields: ComplexArray, phase: RealArray) -> None:
    """Adds the next rows: fields [rows, chains, ...] with their phases [rows, chains]."""
    map_in_threads(call, measuring_tasks(tally, measurement, fields, phase))


def measuring_tasks(
    tally: Tally, measurement: Measurement, fields: ComplexArray, phase: RealArray
) -> list[Task]:
    """The work of `measure_into`, in pieces. All must be done before those of further rows are asked for.

    Threads finish pieces in any order, and whichever can adds them to the tally in their fixed order. So the
    sums overlap with measuring, and the bits do not depend on the threads.
    """
    (rows, chains), first_row, width = phase.shape, tally.rows, measurement.piece
    height = max(1, LANES // chains)
    corners = list(product(range(0, rows, height), range(0, chains, width)))
    waiting, adding = deque(corners), threading.Lock()
    finished: dict[tuple[int, int], tuple[RealArray, RealArray]] = {}

    def measure(row: int, chain: int) -> None:
        part = slice(row, row + height), slice(chain, chain + width)
        angles = phase[part]
        values = measurement.weighted(fields[part].reshape(-1, *fields.shape[2:]), angles.ravel())
        finished[row, chain] = values.reshape(*angles.shape, -1), angles
        with adding:
            while waiting and waiting[0] in finished:
                row, chain = waiting.popleft()
                for number, line in enumerate(zip(*finished.pop((row, chain)), strict=True), first_row + row):
                    tally.add(number, chain, *line)

    return [partial(measure, *corner) for corner in corners]


def measuring_bytes(measurement: Measurement, share: float = 1.0) -> float:
    """The peak memory of `measure_into`, with a Tally that has this `share` of the cells."""
    results = 2 * measurement.piece * measurement.bytes_per_configuration
    return tally_bytes(measurement.shapes, share) + thread_count() * (measurement.workspace_bytes + results)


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
