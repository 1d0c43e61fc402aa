"""The fast path of the built-in updates: sweeps of a compiled action on a plane, many in one compiled call.

On a small lattice, NumPy's calls would take half the time, and threads would queue for Python's lock.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from learnifold.contours.shift import is_plane
from learnifold.sampling import plane_kernel
from learnifold.sampling.plane_kernel import Moves
from learnifold.sampling.protocol import Compiled
from learnifold.sampling.records import Trace
from learnifold.sampling.schedule import Schedule
from learnifold.sampling.state import State
from learnifold.sampling.updates import Move, is_built_in

_BATCH_BYTES = 2**22


def is_supported(schedule: Schedule, state: State) -> bool:
    contour = getattr(state.target, "contour", None)
    return is_plane(contour) and all(map(is_built_in, schedule.updates)) and isinstance(state.model, Compiled)


def run_sweeps(
    schedule: Schedule,
    state: State,
    generators: Iterable[tuple[int, np.random.Generator]],
    trace: Trace,
    group: slice,
) -> State:
    """One sweep for each of the `generators`, which come with their rows in the `trace`."""
    target: Any = state.target
    updates: Any = schedule.updates
    model, contour, shape = target.model, target.contour, state.x.shape
    function, arguments, width = model.compiled()
    x, force = (np.array(part, order="C").reshape(len(part), -1) for part in (state.x, state.force))
    positions = plane_kernel.Positions(x, force, state.action.copy())
    shift = np.broadcast_to(contour.shift, shape[1:]).flatten()
    covariance, precision = model.gaussian.blocks
    plan = plane_kernel.Plan(shift, covariance, precision, width, group.start)

    moves = (
        (row, kind, updates[kind].draw(rng, model, shape))
        for row, rng in generators
        for kind in schedule.order(rng)
    )
    count = len(trace.slots) * sum(schedule.repeats)
    for batch in _batches(moves, min(count, max(1, _BATCH_BYTES // x.nbytes)), shape):
        plane_kernel.play(function, arguments, plan, batch, positions, trace)
    end = x.reshape(shape)
    field = contour.embed(end)[0]
    return replace(state, x=end, field=field, force=force.reshape(shape), action=positions.action)


def _batches(moves: Iterable[tuple[int, int, Move]], length: int, shape: tuple[int, ...]) -> Iterator[Moves]:
    """The moves, each with its row and kind, `length` at a time. The batches share their storage."""
    rows, kinds, steps = (np.empty(length, dtype=np.int64) for _ in range(3))
    thresholds, log_scales = (np.empty((length, shape[0])) for _ in range(2))
    vectors, angles = np.empty((length, *shape)), np.empty(length)
    flat = vectors.reshape(length, shape[0], -1)
    batch, used = Moves(rows, kinds, thresholds, flat, steps, angles, log_scales), 0
    for row, kind, move in moves:
        rows[used], kinds[used] = row, kind
        thresholds[used], vectors[used], steps[used], angles[used], log_scales[used] = move
        used = (used + 1) % length
        if not used:
            yield batch
    if used:
        yield Moves._make(part[:used] for part in batch)
