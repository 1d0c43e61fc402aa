"""The exact value of every observable, from exact correlators."""

from collections.abc import Iterable

import numpy as np

from learnifold.arrays import RealArray
from learnifold.measure.axes import multiplets
from learnifold.measure.observables import Correlators, Observable, Propagators
from learnifold.measure.plan import Plan
from learnifold.measure.probing import Probed
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System


def exact_results(
    system: System,
    primitives: RealArray,
    opposite_spins: RealArray,
    settings: MeasureSettings | None = None,
    observables: Iterable[Observable] = (),
) -> tuple[dict[str, RealArray], list[str]]:
    """The values by key, and the labels of the irreps. Products of more than two propagators have none.

    Args:
        primitives: ⟨c c†⟩, ⟨S⁻⁻S⁺⁺⟩, ⟨ρρ⟩ and ⟨S³S³⟩ at τ = 0 … β, [4, nx, nx, nt + 1].
        opposite_spins: ⟨c†_a↑ c_b↑ c†_c↓ c_d↓⟩, [nx, nx, nx, nx].
    """
    plan, correlators = (
        Plan(system, settings, observables),
        Correlators.spin_symmetric(system, primitives[None]),
    )
    values: dict[str, RealArray] = {}
    for key, result in plan.results.items():
        if result.source == "averages":
            if all(inner in values for inner in result.inputs):
                values[key] = plan.derive(key, values)
        elif result.source != "propagators":
            values[key] = np.real(result.observable.from_correlators(correlators)) + 0.0
        elif _is_quadratic(result, system):
            values[key] = _quadratic_mean(result, system, primitives[0, ..., 0], opposite_spins)[None]
    return {key: value[0] for key, value in values.items()}, [each.label for each in multiplets(system)]


def _quadratic_mean(result: Probed, system: System, green: RealArray, opposite_spins: RealArray) -> RealArray:
    """The mean of f(G, G) over any G with the exact first moment, and with `opposite_spins` as its second.

    Spin rotations fix the correlations within one spin from those between two, just as Wick's theorem does
    for G↑ = G↓. With the covariance Σ_k λ_k v_k v_kᵀ, the mean of a quadratic f is f + ½ Σ_k λ_k ∂²f/∂v_k².
    """
    nx = system.nx
    occupations = (np.eye(nx) - green).ravel()
    second_moment = opposite_spins.transpose(1, 0, 3, 2).reshape(nx * nx, nx * nx)
    variances, directions = np.linalg.eigh(second_moment - np.outer(occupations, occupations))
    steps = directions.T.reshape(-1, nx, nx)
    centre, ahead, behind = (
        np.real(result.observable.from_propagators(Propagators(system, points, points)))
        for points in (green[None], green + steps, green - steps)
    )
    return centre[0] + np.tensordot(variances, ahead + behind - 2 * centre, 1) / 2


def _is_quadratic(result: Probed, system: System) -> bool:
    """Whether its third difference along a random line vanishes."""
    start, step = np.random.default_rng(0).random((2, 2, system.nx, system.nx))
    line = start + np.multiply.outer(np.arange(4), step)
    values = np.asarray(result.observable.from_propagators(Propagators(system, *line.swapaxes(0, 1))))
    return bool(np.abs(np.diff(values, 3, axis=0)).max() <= 1e-10 * np.abs(values).max())
