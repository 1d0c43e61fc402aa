"""All that a run reports, sorted by what it is computed from."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.measure.axes import axis_lengths
from learnifold.measure.observables import Averages, Correlators, Observable, Propagators
from learnifold.measure.observables.protocol import GROUPS
from learnifold.measure.observables.standard import standard_correlators, standard_observables
from learnifold.measure.probing import Probed, probe
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

ADDED = "added_"
"""It precedes the source in the name of a part that holds a user's observables."""


@dataclass(frozen=True)
class Part:
    """Observables of one source. They are measured together, and share their running sums."""

    source: str
    members: tuple[Probed, ...]

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """In the order in which the values lie side by side: by rising number of axes."""
        return {member.key: member.shape for member in self.members}

    @cached_property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes.values()))

    def __call__(self, samples: Correlators | Propagators) -> np.ndarray:
        """The values side by side, [n, size]."""
        if isinstance(samples, Propagators):
            values = [member.observable.from_propagators(samples) for member in self.members]
        else:
            values = [np.real(member.observable.from_correlators(samples)) for member in self.members]
        return np.hstack([np.reshape(value, (len(value), -1)) for value in values]) + 0.0


class Plan:
    """The standard observables and a user's. One that repeats a standard one is left out.

    Attributes:
        results: By key, such as "observables/energy".
        parts: Those that are measured, by the name of their source.
    """

    def __init__(
        self, system: System, settings: MeasureSettings | None = None, observables: Iterable[Observable] = ()
    ) -> None:
        if not isinstance(observables, Iterable) or isinstance(observables, str):
            raise InputError(f"observables must be a list, such as [Energy()]; got {observables!r}.")
        self.system, self.settings = system, settings or MeasureSettings()
        self.results: dict[str, Probed] = {}
        for form in standard_correlators(self.settings):
            key, axes = f"{form.group}/{form.name}", GROUPS[str(form.group)] or ()
            self.results[key] = Probed(form, key, axis_lengths(system, axes), "time_displaced")
        for observable in standard_observables(system, self.settings):
            self._add(observable)
        self._standard = set(self.results)
        for observable in observables:
            self._add(observable)

        members: dict[str, list[Probed]] = {"equal_time": []}
        for key, result in sorted(self.results.items(), key=lambda item: len(item[1].shape)):
            if result.source != "averages":
                members.setdefault(ADDED * (key not in self._standard) + result.source, []).append(result)
        self.parts = {name: Part(group[0].source, tuple(group)) for name, group in members.items()}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {key: result.shape for key, result in self.results.items()}

    @property
    def scalars(self) -> list[str]:
        """The names in the group `observables`."""
        return [key.split("/")[1] for key in self.results if key.startswith("observables/")]

    @property
    def added(self) -> list[Probed]:
        return [result for key, result in self.results.items() if key not in self._standard]

    def is_derived(self, key: str) -> bool:
        return key in self.results and self.results[key].source == "averages"

    def measured_inputs(self, key: str) -> list[str]:
        """The measured results on which `key` depends: itself, unless it is a function of averages."""
        if not self.is_derived(key):
            return [key]
        return list(
            dict.fromkeys(k for inner in self.results[key].inputs for k in self.measured_inputs(inner))
        )

    def derive(self, key: str, measured: Mapping[str, RealArray]) -> RealArray:
        """The result `key` [n, ...], from n resamples of its `measured_inputs`."""
        if not self.is_derived(key):
            return measured[key]
        averages = Averages(self.system, lambda inner: self.derive(inner, measured))
        with np.errstate(all="ignore"):
            return np.real(self.results[key].observable.from_averages(averages)) + 0.0

    def _add(self, observable: Observable) -> None:
        result = probe(observable, self.system, self.shapes)
        if result.source == "time_displaced" and not self.settings.time_displaced:
            raise InputError(f"The observable {result.key} needs measure.time_displaced=true.")
        if (other := self.results.get(result.key)) is None:
            self.results[result.key] = result
        elif not same_checksum(result.checksum, probe(other.observable, self.system, self.shapes).checksum):
            raise InputError(f"Two different observables are called {result.key}. Give one another name.")


def same_checksum(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-11)


def by_key(shapes: Mapping[str, tuple[int, ...]], values: np.ndarray) -> dict[str, np.ndarray]:
    """Views of `values` [..., size], which lie side by side in the order of `shapes`."""
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    parts = zip(shapes.items(), np.split(values, ends[:-1], axis=-1), strict=True)
    return {key: part.reshape(values.shape[:-1] + shape) for (key, shape), part in parts}


def checked(
    system: System, observables: Iterable[Observable], settings: MeasureSettings | None = None
) -> tuple[Observable, ...]:
    """A user's observables, without those that are standard. Raises InputError for one that is broken."""
    return tuple(result.observable for result in Plan(system, settings, observables).added)


def scalar_names(system: System, observables: Iterable[Observable] = ()) -> list[str]:
    """The names that the group `observables` of a run's summary will have."""
    return Plan(system, None, observables).scalars
