"""Clear errors for an update that breaks its protocol."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from learnifold.errors import InputError
from learnifold.sampling.schedule import name_of
from learnifold.sampling.state import ARRAYS, Record, State, Target, Update
from learnifold.sampling.updates import DrawnUpdate, is_built_in

DEFAULT = "default"
"""In a list of updates, this stands for those that the model has by default."""
_NAME = re.compile(r"\w+")
_ROUNDING = 1e-4


def require_updates(updates: Any) -> None:
    """What can be told of a list of updates without running it."""
    if isinstance(updates, str) or not isinstance(updates, Sequence) or not updates:
        raise InputError(f"updates must be a list of at least one update, such as [Hmc()]; got {updates!r}.")
    for update in updates:
        if isinstance(update, type):
            raise InputError(f"updates holds the class {update.__name__}. Make one: {update.__name__}().")
        if update == DEFAULT:
            continue
        if not callable(getattr(update, "step", None)):
            raise InputError(f"{update!r} is no update: it needs a method step(rng, state).")
        if not isinstance(name := name_of(update), str) or not _NAME.fullmatch(name):
            raise InputError(f"An update's name may hold letters, digits and _ only; got {name!r}.")


def checked_step(update: Update, rng: np.random.Generator, state: State) -> tuple[State, Record]:
    """`update.step`, with the checks of its result that cost nothing."""
    result = update.step(rng, state)
    if not is_built_in(update) and (fault := _fault(result, state)):
        raise InputError(f"The update {name_of(update)} {fault}.")
    return result


def try_update(update: Update, generator: Callable[[], np.random.Generator], state: State) -> None:
    """Makes one step twice, with equal generators, for the checks that are too dear for every step."""
    name = name_of(update)
    if isinstance(update, DrawnUpdate) and not isinstance(state.target, Target):
        raise InputError(f"The update {name} needs a continuous field, and charge_share=0 has none.")
    if is_built_in(update):
        return
    before = {key: getattr(state, key).copy() for key in ARRAYS}
    end = checked_step(update, generator(), state)[0]
    if not all(np.array_equal(getattr(state, key), array, equal_nan=True) for key, array in before.items()):
        raise InputError(f"The update {name} changed its state in place. Propose a copy: state.x.copy().")
    if not np.array_equal(end.x, checked_step(update, generator(), state)[0].x):
        raise InputError(
            f"The update {name} gave two results for one state and seed, so a run could not be repeated or "
            "resumed. Draw all random numbers from rng, and keep what must last with state.remember."
        )
    change: np.ndarray = end.effective_action - end.at(end.x).effective_action
    if not isinstance(state.target, Target):
        change = 1j * change.imag
    if not (np.abs(np.exp(change) - 1) < _ROUNDING).all():
        raise InputError(
            f"The update {name} returned a state whose action is not that of its x. Make the new state with "
            "state.metropolis(rng, x) or state.at(x)."
        )


def _fault(result: Any, before: State) -> str | None:
    pair = isinstance(result, tuple) and len(result) == 2
    if not (pair and isinstance(result[0], State) and isinstance(result[1], Record)):
        return f"must return (State, Record), as state.metropolis(rng, x) does, not {type(result).__name__}"
    (state, record), n = result, len(before.x)
    if (state.x.shape, state.x.dtype) != (before.x.shape, before.x.dtype):
        return f"returned x as {state.x.dtype} {state.x.shape}, and got {before.x.dtype} {before.x.shape}"
    if not isinstance(record.accepted, np.ndarray) or record.accepted.shape != (n,):
        return f"must record `accepted` as an array with one entry for each of the {n} chains"
    if record.delta_h is not None and np.shape(record.delta_h) != (n,):
        return f"must record `delta_h` as None, or with one entry for each of the {n} chains"
    for key, array in state.memory.items():
        if not _NAME.fullmatch(key) or array.shape[:1] != (n,) or array.dtype.kind not in "biufc":
            return f"must remember {key!r} as an array of numbers whose first axis is the {n} chains"
        old = before.memory.get(key, array)
        if (array.shape, array.dtype) != (old.shape, old.dtype):
            return f"changed {key!r} from {old.dtype} {old.shape} to {array.dtype} {array.shape}"
    return None
