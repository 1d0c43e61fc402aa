"""Sweeps of one group of chains, update by update."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from learnifold.arrays import RealArray
from learnifold.sampling import plane
from learnifold.sampling.checks import checked_step
from learnifold.sampling.counts import count_record
from learnifold.sampling.records import Trace
from learnifold.sampling.schedule import RARE_PERIOD, Schedule
from learnifold.sampling.state import Record, State, Target
from learnifold.sampling.updates import CrankNicolson


def run_sweeps(
    schedule: Schedule,
    state: State,
    generators: Iterable[tuple[int, np.random.Generator]],
    trace: Trace,
    group: slice,
) -> tuple[State, list[list[Record]]]:
    """One sweep for each of the numbered `generators`. Fills in the `group`'s columns of the `trace`.

    Returns:
        The last state, and for each sweep the records that carry a measurement.
    """
    if not schedule.delayed and plane.is_supported(schedule, state):
        return plane.run_sweeps(schedule, state, enumerate(rng for _, rng in generators), trace, group), []
    measured = []
    for row, (number, rng) in enumerate(generators):
        state, records = (_delayed_sweep if schedule.delayed else _sweep)(
            schedule, state, row, rng, trace, group
        )
        for kind, update in enumerate(schedule.rare, len(schedule.updates)):
            if (number + 1) % RARE_PERIOD == 0:
                state, record = update.step(rng, state)
                count_record(trace.counts[kind, group], record)
        measured.append(records)
        trace.action[row, group], trace.log_det[row, group] = state.action, state.log_det
        if (slot := trace.slots[row]) >= 0:
            trace.fields[slot, group] = state.field.reshape(len(state.x), -1)
    return state, measured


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
    """A sweep on the cheaper distribution, and then the accept step for the true one."""
    target = start.target
    assert isinstance(target, Target)
    guide = getattr(target.contour, "guide", None)
    cheaper = replace(start, target=Target(target.model, guide or target.contour, jacobian=False))
    first = cheaper.at(start.x) if guide else replace(cheaper, log_det=np.zeros_like(start.log_det))
    if schedule.staged:
        last, left_out = _rounds(schedule, start, first, row, rng, trace, group)
    else:
        last = _cheap_sweep(schedule, first, row, rng, trace, group)
        left_out = (last.action - first.action).real
    end = replace(last, target=target)
    end = end.at(last.x) if guide else replace(end, log_det=np.array(target.contour.log_det(last.x), complex))
    state, record = start.accept(end, left_out, rng.random(len(start.x)))
    count_record(trace.counts[-1, group], record)
    trace.accepted[row, group] &= record.accepted > 0
    return state, []


def _rounds(
    schedule: Schedule,
    start: State,
    state: State,
    row: int,
    rng: np.random.Generator,
    trace: Trace,
    group: slice,
) -> tuple[State, RealArray]:
    """The rounds of a staged sweep from `state`, which is `start` on the guide. Also the change of Re S."""
    target: Any = start.target
    single, action, moved = replace(schedule, thin=1), start.action.real, np.zeros(len(start.x), dtype=bool)

    def accept(new: State, log_factor: RealArray, kind: int) -> Record:
        """For the contour's action. `State.accept` counts the guide's, so that is taken out."""
        nonlocal state, action
        proposed = target.model.evaluate(target.contour.embed(new.x)[0])[0].real
        correction = (new.action - state.action).real - (proposed - action)
        state, record = state.accept(new, log_factor + correction, rng.random(len(action)))
        count_record(trace.counts[kind, group], record)
        action = np.where(record.accepted, proposed, action)
        return record

    def walk() -> None:
        for _ in range(schedule.walks):
            x, log_factor = CrankNicolson.propose(rng, state)
            accept(state.at(x), log_factor, len(schedule.updates))

    walk()
    for _ in range(schedule.thin):
        trace.accepted[row, group] = False
        new = _cheap_sweep(single, state, row, rng, trace, group)
        record = accept(new, (new.action - state.action).real, -2)
        moved |= trace.accepted[row, group] & (record.accepted > 0)
        walk()
    trace.accepted[row, group] = moved
    return state, action - start.action.real


def _cheap_sweep(
    schedule: Schedule, state: State, row: int, rng: np.random.Generator, trace: Trace, group: slice
) -> State:
    if plane.is_supported(schedule, state):
        return plane.run_sweeps(schedule, state, [(row, rng)], trace, group)
    return _sweep(schedule, state, row, rng, trace, group)[0]
