"""Measures configurations of one model."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from learnifold.arrays import ComplexArray, RealArray
from learnifold.errors import InputError
from learnifold.measure import schedule
from learnifold.measure.axes import multiplets
from learnifold.measure.continuous import ContinuousFields
from learnifold.measure.discrete import DiscreteFields
from learnifold.measure.observables import Observable
from learnifold.measure.plan import Plan, by_key
from learnifold.parallel import map_in_threads
from learnifold.phases import Phases
from learnifold.settings.measure import MeasureSettings
from learnifold.simd.lane_types import LANES

_PIECE_BYTES, _MOST_VECTORS = 2**23, 16
_WORK_PER_VALUE = 240


class Measurement:
    """The standard observables and a user's on each configuration.

    Reweighting an entry with the configurations' phases, ⟨wO⟩/⟨w⟩, gives its expectation value.

    Args:
        model: A `Hubbard`, or determinant QMC's `SpinField`.
        skipped: Names of parts that are not to be measured.

    Attributes:
        plan: All that is reported, with the functions of averages.
        parts: Those of its parts that are measured.
        shapes: The keys of their results, each with its shape on one configuration.
        irreps: The labels of the rows of `irreps/…`.
        work: The cost of one stored configuration, in the units of the model's `work`.
        bytes_per_configuration: What its results and the steps towards them need.
        piece: The configurations that one thread should take at a time, a multiple of LANES.
    """

    def __init__(
        self,
        model: Any,
        settings: MeasureSettings | None = None,
        observables: Iterable[Observable] = (),
        skipped: Collection[str] = (),
    ) -> None:
        self.model, self.plan = model, Plan(model.system, settings, observables)
        self.settings, self.scalars = self.plan.settings, self.plan.scalars
        self.parts = {name: part for name, part in self.plan.parts.items() if name not in skipped}
        self.shapes = {key: shape for part in self.parts.values() for key, shape in part.shapes.items()}
        self.irreps = [each.label for each in multiplets(model.system)]
        self.is_discrete = model.charge_share == 0
        kind = DiscreteFields if self.is_discrete else ContinuousFields
        self.fields: Any = kind(model, self.parts, self.settings.sources)

        size = sum(part.size for part in self.parts.values())
        self.work = (
            self.fields.work
            + (schedule.DISCRETE_WORK_PER_VALUE if self.is_discrete else _WORK_PER_VALUE) * size
        )
        self.bytes_per_configuration = 8 * size + self.fields.bytes_per_configuration
        self.piece = LANES * min(
            _MOST_VECTORS, max(1, _PIECE_BYTES // (LANES * self.bytes_per_configuration))
        )

    def interval(self, gradients_per_sweep: float = 8.0) -> int:
        """Sweeps between stored configurations, where a sweep costs so many times the model's `work`."""
        ratio = self.work / (gradients_per_sweep * self.model.work)
        return self.settings.every or schedule.interval(ratio, self.is_discrete, self.settings.time_displaced)

    def weighted(
        self, fields: np.ndarray, phase: Phases, with_equal_time: bool = True
    ) -> dict[str, RealArray]:
        """Re(e^{iθ}O) of each part side by side, [n, size], on this thread alone.

        Args:
            with_equal_time: False leaves out the parts that determinant updates measure themselves.
        """
        return self.fields(fields, phase, with_equal_time) if self.is_discrete else self.fields(fields, phase)

    def __call__(self, fields: ArrayLike) -> dict[str, ComplexArray]:
        """O itself [n, ...] by key, for `fields` [n, nt, columns]. It takes two passes, on all threads."""
        checked = np.asarray(fields, dtype=np.int8 if self.is_discrete else complex)
        if checked.shape[1:] != self.model.shape:
            nt, columns = self.model.shape
            raise InputError(
                f"Fields to measure must have the shape [n, {nt}, {columns}]; got {list(checked.shape)}."
            )
        results = {
            name: np.zeros((len(checked), part.size), dtype=complex) for name, part in self.parts.items()
        }

        def measure(piece: slice) -> None:
            for factor in (1,) if self.is_discrete else (1, 1j):
                phase = np.full(len(checked[piece]), -np.angle(factor))
                for name, values in self.weighted(checked[piece], phase).items():
                    results[name][piece] += factor * values

        # Pieces start at multiples of LANES, so a field shares its vector with the same others always.
        map_in_threads(measure, [slice(i, i + self.piece) for i in range(0, len(checked), self.piece)])
        named = (by_key(self.parts[name].shapes, values) for name, values in results.items())
        return {key: value for part in named for key, value in part.items()}
