"""Streaming configurations through a Measurement into running sums, on all threads."""

import threading
from collections import deque
from functools import partial
from itertools import product
from operator import call
from typing import TYPE_CHECKING

import numpy as np

from learnifold.analysis.sums import EnsembleSums, new_sums, sums_bytes
from learnifold.arrays import RealArray
from learnifold.parallel import Task, map_in_threads, thread_count
from learnifold.phases import Phases, real_weights

if TYPE_CHECKING:
    from learnifold.measure import Measurement
    from learnifold.sampling.records import Block

_VALUES_AT_ONCE = 2**16


def measured(measurement: "Measurement", fields: np.ndarray, phase: Phases) -> EnsembleSums:
    """The sums of fields [rows, chains, ...] with their phases [rows, chains]."""
    sums = new_sums(measurement, phase.shape[1])
    measure_into(sums, measurement, fields, phase)
    return sums


def measure_into(sums: EnsembleSums, measurement: "Measurement", fields: np.ndarray, phase: Phases) -> None:
    """Adds the next rows: fields [rows, chains, ...] with their phases [rows, chains]."""
    map_in_threads(call, field_tasks(sums, measurement, fields, phase, join_rows=True))


def block_tasks(sums: EnsembleSums, measurement: "Measurement", block: "Block") -> list[Task]:
    """All the measuring of a block. No bit of the sums depends on where the blocks were cut."""
    fields, phase = block.fields, block.phase[block.kept]
    if not measurement.is_discrete or block.measured is None or block.weight is None:
        return field_tasks(sums, measurement, fields, phase)
    equal_time = partial(add_equal_time, sums, measurement, block.measured, block.weight)
    return [equal_time, *field_tasks(sums, measurement, fields, phase, with_equal_time=False)]


def field_tasks(
    sums: EnsembleSums,
    measurement: "Measurement",
    fields: np.ndarray,
    phase: Phases,
    *,
    join_rows: bool = False,
    with_equal_time: bool = True,
) -> list[Task]:
    """The work of `measure_into`, in pieces. All must be done before those of further rows are asked for.

    Threads finish pieces in any order, and whichever can adds them to the sums in their fixed order. So the
    sums overlap with measuring, and the bits do not depend on the threads.

    Args:
        join_rows: Fill a piece from several rows of few chains. Rounding depends on which fields share a SIMD
            vector, so the bits then depend on where the rows were cut.
        with_equal_time: False leaves out the equal-time parts, where the updates measure those themselves.
    """
    names = [
        name for name, part in measurement.parts.items() if with_equal_time or part.source != "equal_time"
    ]
    if not names:
        return []
    (rows, chains), first_row, width = phase.shape, sums.parts[names[0]].finest.rows, measurement.piece
    height = max(1, width // chains) if join_rows else 1
    corners = list(product(range(0, rows, height), range(0, chains, width)))
    waiting, adding = deque(corners), threading.Lock()
    finished: dict[tuple[int, int], tuple[dict[str, RealArray], RealArray]] = {}

    def measure(row: int, chain: int) -> None:
        part = slice(row, row + height), slice(chain, chain + width)
        piece, angles = fields[part].reshape(-1, *fields.shape[2:]), phase[part]
        finished[row, chain] = (
            measurement.weighted(piece, angles.ravel(), with_equal_time),
            real_weights(angles),
        )
        with adding:
            while waiting and waiting[0] in finished:
                row, chain = waiting.popleft()
                values, weights = finished.pop((row, chain))
                for name in names:
                    sums.parts[name].add(
                        first_row + row, chain, values[name].reshape(*weights.shape, -1), weights
                    )

    return [partial(measure, *corner) for corner in corners]


def add_equal_time(
    sums: EnsembleSums, measurement: "Measurement", weighted: RealArray, weights: RealArray
) -> None:
    """Adds what determinant updates measured: means [sweeps, chains, 4, nx, nx], and their mean signs."""
    fields, first_row = measurement.fields, sums.parts["equal_time"].finest.rows
    height = max(1, _VALUES_AT_ONCE // weighted[0].size) if fields.is_tabulated else 1
    for row in range(0, len(weights), height):
        signs = weights[row : row + height]
        samples = weighted[row : row + height].reshape(signs.size, *weighted.shape[2:])
        for name, values in fields.of_equal_time(samples, signs.ravel()).items():
            sums.parts[name].add(first_row + row, 0, values.reshape(*signs.shape, -1), signs)


def measuring_bytes(measurement: "Measurement", share: float = 1.0) -> float:
    """The peak memory of measuring, with sums that have this `share` of the cells."""
    sums = sum(sums_bytes(part.shapes, share) for part in measurement.parts.values())
    results = 2 * measurement.piece * measurement.bytes_per_configuration
    return sums + thread_count() * (measurement.fields.workspace_bytes + results)
