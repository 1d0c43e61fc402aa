"""Sweeps of one group of chains, update by update."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from learnifold.contours.protocol import Contour
from learnifold.sampling import plane
from learnifold.sampling.checks import checked_step
from learnifold.sampling.counts import count_record
from learnifold.sampling.guided import record_on
from learnifold.sampling.records import Trace
from learnifold.sampling.schedule import Schedule
from learnifold.sampling.state import Record, State, Target


def run_sweeps(
    schedule: Schedule,
    state: State,
    generators: Iterable[np.random.Generator],
    trace: Trace,
    group: slice,
    reweighted: Contour | None = None,
) -> tuple[State, list[list[Record]]]:
    """One sweep for each of the `generators`. Fills in the `group`'s columns of the `trace`.

    Args:
        reweighted: A contour to record, if the chains run on its guide.

    Returns:
        The last state, and for each sweep the records that carry a measurement.
    """
    is_compiled = plane.is_supported(schedule, state)
    if is_compiled and reweighted is None:
        return plane.run_sweeps(schedule, state, enumerate(generators), trace, group), []
    sweep, measured = _compiled_sweep if is_compiled else _delayed_sweep if schedule.delayed else _sweep, []
    for row, rng in enumerate(generators):
        state, records = sweep(schedule, state, row, rng, trace, group)
        measured.append(records)
        trace.action[row, group], trace.log_det[row, group] = state.action, state.log_det
        if (slot := trace.slots[row]) >= 0:
            trace.fields[slot, group] = state.field.reshape(len(state.x), -1)
        if reweighted is not None:
            record_on(reweighted, state, trace, row, group)
    return state, measured


def _compiled_sweep(
    schedule: Schedule, state: State, row: int, rng: np.random.Generator, trace: Trace, group: slice
) -> tuple[State, list[Record]]:
    return plane.run_sweeps(schedule, state, [(row, rng)], trace, group), []


def _sweep(
    schedule: Schedule, state: State, row: int, rng: np.random.Generator, trace: Trace, group: slice
) -> tuple[State, list[Record]]:
    measured = []
    for kind in schedule.order(rng):
        state, record = checked_step(schedule.updates[kind], rng, state)
        count_record(trace.counts[kind, group], record)
        if kind == 0:
            trace.accepted[row, group] |= record.accepted > 0
        if record.measured is not None:
            measured.append(record)
    return state, measured


def _delayed_sweep(
    schedule: Schedule, start: State, row: int, rng: np.random.Generator, trace: Trace, group: slice
) -> tuple[State, list[Record]]:
    """A sweep without the Jacobian, and then the accept step for it."""
    target = start.target
    assert isinstance(target, Target)
    first = replace(start, target=replace(target, jacobian=False), log_det=np.zeros_like(start.log_det))
    last = _sweep(schedule, first, row, rng, trace, group)[0]
    end = replace(last, target=target, log_det=np.array(target.contour.log_det(last.x), complex))
    state, record = start.accept(end, (last.action - first.action).real, rng.random(len(start.x)))
    count_record(trace.counts[-1, group], record)
    trace.accepted[row, group] &= record.accepted > 0
    return state, []
