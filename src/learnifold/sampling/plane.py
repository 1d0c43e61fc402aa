"""Sweeps of a compiled action on a plane, many in one compiled call. They are those of `updates`.

On a small lattice, NumPy's calls would take half the time, and threads would queue for Python's lock.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from learnifold.contours.shift import ConstantShift
from learnifold.sampling import plane_kernel
from learnifold.sampling.moves import JACOBIAN, Move, Schedule
from learnifold.sampling.plane_kernel import Tape
from learnifold.sampling.protocol import Compiled
from learnifold.sampling.records import Trace
from learnifold.sampling.target import Point, Target

_TAPE_BYTES = 2**22


def is_supported(target: Target) -> bool:
    """A subclass of `ConstantShift` need not be a plane."""
    return type(target.contour) is ConstantShift and isinstance(target.action, Compiled)


def run_sweeps(
    target: Target,
    schedule: Schedule,
    point: Point,
    generators: Iterable[np.random.Generator],
    steps: int,
    trace: Trace,
    group: slice,
) -> Point:
    """As `updates.run_sweeps`."""
    action, contour, shape = target.action, target.contour, point.x.shape
    assert isinstance(action, Compiled) and isinstance(contour, ConstantShift)
    function, arguments, width = action.compiled()
    x, force = (np.array(part, order="C").reshape(len(part), -1) for part in (point.x, point.force))
    state = plane_kernel.State(x, force, point.action.copy())
    shift = np.broadcast_to(contour.shift, shape[1:]).flatten()
    plan = plane_kernel.Plan(shift, *action.gaussian.blocks, steps, schedule.trajectories, width, group.start)

    moves = (
        (row, move)
        for row, rng in enumerate(generators)
        for move in schedule.draw(rng, shape)
        if move.kind != JACOBIAN
    )
    count = len(trace.slots) * (schedule.trajectories + schedule.extra_moves)
    for tape in _tapes(moves, min(count, max(1, _TAPE_BYTES // x.nbytes)), shape):
        plane_kernel.play(function, arguments, plan, tape, state, trace)
    end = x.reshape(shape)
    return Point(end, contour.embed(end)[0], force.reshape(shape), state.action, point.log_det)


def _tapes(moves: Iterable[tuple[int, Move]], length: int, shape: tuple[int, ...]) -> Iterator[Tape]:
    """The moves, each with its sweep's row, `length` at a time. The tapes share their storage."""
    rows, kinds = (np.empty(length, dtype=np.int64) for _ in range(2))
    thresholds, log_scales = (np.empty((length, shape[0])) for _ in range(2))
    vectors, angles = np.empty((length, *shape)), np.empty(length)
    tape, used = Tape(rows, kinds, thresholds, vectors.reshape(length, shape[0], -1), angles, log_scales), 0
    for row, move in moves:
        rows[used] = row
        kinds[used], thresholds[used], vectors[used], angles[used], log_scales[used] = move
        used = (used + 1) % length
        if not used:
            yield tape
    if used:
        yield Tape._make(part[:used] for part in tape)
