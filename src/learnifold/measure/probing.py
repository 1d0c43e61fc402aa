"""Tries an observable on made-up samples, to learn what it needs and whether it keeps the protocol."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from learnifold.errors import InputError
from learnifold.measure.axes import axis_lengths
from learnifold.measure.observables.inputs import Averages, Correlators, NotDisplaced, Propagators
from learnifold.measure.observables.protocol import GROUPS, METHODS, Observable
from learnifold.system import System

Shapes = Mapping[str, tuple[int, ...]]


@dataclass(frozen=True)
class Probed:
    """An observable that keeps the protocol.

    Attributes:
        key: "group/name".
        shape: Of its value on one sample.
        source: `equal_time` or `time_displaced` correlators, `propagators`, or `averages`.
        checksum: Of its values on the made-up samples. It tells two formulas of one name apart.
        inputs: The keys that a function of averages reads.
    """

    observable: Any
    key: str
    shape: tuple[int, ...]
    source: str
    checksum: float = 0.0
    inputs: tuple[str, ...] = ()


def probe(observable: Observable, system: System, available: Shapes) -> Probed:
    """Raises InputError with the cause where the protocol is broken.

    Args:
        available: The results that a function of averages may read.
    """
    name, method = _name_and_method(observable)
    inputs: dict[str, None] = {}
    try:
        if method == "from_averages":
            source, values = "averages", _on_averages(observable, system, available, inputs)
        elif method == "from_propagators":
            source, values = "propagators", _on_propagators(observable, system)
        else:
            source, values = _on_correlators(observable, system)
        group = _group(getattr(observable, "group", None), values.shape[1:], system)
    except InputError as error:
        raise InputError(f"The observable {name} cannot be measured. {error}") from None
    except Exception as error:
        raise InputError(f"The observable {name} fails in {method}: {error!r}") from error
    checksum = float(np.random.default_rng(0).random(values[0].size) @ values[0].real.ravel())
    return Probed(observable, f"{group}/{name}", values.shape[1:], source, checksum, tuple(inputs))


def _name_and_method(observable: Any) -> tuple[str, str]:
    if isinstance(observable, type):
        raise InputError(f"An observable must be an object, not a class: write {observable.__name__}().")
    methods = [method for method in METHODS if callable(getattr(observable, method, None))]
    if len(methods) != 1:
        raise InputError(
            f"{observable!r} is no observable. It must define exactly one of {', '.join(METHODS)}, and has "
            f"{' and '.join(methods) or 'none'}."
        )
    name = getattr(observable, "name", None)
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise InputError(
            f"The name of {type(observable).__name__} must be a word of letters, digits and underscores, not "
            f"{name!r}. A subclass of Observable gets one from its class."
        )
    return name, methods[0]


def _on_correlators(observable: Any, system: System) -> tuple[str, np.ndarray]:
    def tried(*times: int) -> np.ndarray:
        samples = np.random.default_rng(0).random((3, 4, system.nx, system.nx, *times))
        samples[2] = 0.3 * samples[0] + 0.7 * samples[1]
        return _batch(lambda n: observable.from_correlators(Correlators.spin_symmetric(system, samples[:n])))

    try:
        source, values = "equal_time", tried()
    except NotDisplaced:
        source, values = "time_displaced", tried(system.nt + 1)
    if not _close(values[2], 0.3 * values[0] + 0.7 * values[1]):
        raise InputError(
            "from_correlators must be linear in the correlators, since a product of two on one configuration "
            "is no expectation value. Use from_averages for a function of results, or from_propagators."
        )
    return source, values


def _on_propagators(observable: Any, system: System) -> np.ndarray:
    centre, direction = np.random.default_rng(0).random((2, 2, system.nx, system.nx)) / system.nx
    samples = centre + np.multiply.outer([0, 1e-7, 1e-7j], direction)
    values = _batch(lambda n: observable.from_propagators(Propagators(system, *samples[:n].swapaxes(0, 1))))
    along_real, along_imaginary = values[1] - values[0], values[2] - values[0]
    if np.abs(along_imaginary - 1j * along_real).max() > 1e-2 * np.abs(along_real).max() + _noise(values):
        raise InputError(
            "from_propagators must not take a real part, modulus or conjugate: on a contour the propagators "
            "are complex, and only the whole average is real."
        )
    return values


def _on_averages(observable: Any, system: System, available: Shapes, inputs: dict[str, None]) -> np.ndarray:
    def tried(n: int) -> Any:
        def find(key: str) -> np.ndarray:
            if key not in available:
                group = key.partition("/")[0]
                others = [other for other in available if other.startswith(f"{group}/")] or list(available)
                raise InputError(
                    f"It reads {key}, which is neither measured nor listed before it. There are "
                    f"{', '.join(others)}."
                )
            inputs[key] = None
            return 1 + np.random.default_rng(list(key.encode())).random((n, *available[key]))

        with np.errstate(all="ignore"):  # Made-up averages may lie outside the function's domain.
            return np.nan_to_num(observable.from_averages(Averages(system, find)), posinf=0, neginf=0)

    values = _batch(tried)
    if not inputs:
        raise InputError("from_averages reads no result.")
    return values


def _batch(evaluate: Callable[[int], Any]) -> np.ndarray:
    """The values on three samples, of which the first is also tried alone."""
    values, alone = np.asarray(evaluate(3)), np.asarray(evaluate(1))
    if values.dtype.kind not in "biufc" or not values.size or not np.isfinite(values).all():
        raise InputError(f"It must return finite numbers, not {values!r}.")
    if values.shape[:1] != (3,) or alone.shape != (1, *values.shape[1:]) or not _close(alone[0], values[0]):
        raise InputError(
            "It must treat each of the n samples along the first axis on its own, and return [n, ...]. For "
            f"n = 3 and 1 it returned the shapes {list(values.shape)} and {list(alone.shape)}."
        )
    return values + 0.0


def _group(group: str | None, shape: tuple[int, ...], system: System) -> str:
    if group is None:
        return "arrays" if shape else "observables"
    if group not in GROUPS:
        raise InputError(f"Its group must be one of {', '.join(GROUPS)}; got {group!r}.")
    if (axes := GROUPS[group]) is not None and shape != axis_lengths(system, axes):
        raise InputError(
            f"In the group {group} its axes must be [{', '.join(('n', *axes))}], with the lengths "
            f"{list(axis_lengths(system, axes))} after n. It returned {list(shape)}."
        )
    return group


def _close(first: np.ndarray, second: np.ndarray) -> bool:
    return np.allclose(first, second, rtol=0, atol=1e-9 * np.abs(first).max() + 1e-11)


def _noise(values: np.ndarray) -> float:
    return 1e-13 * (1 + np.abs(values).max())
