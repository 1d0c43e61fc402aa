"""What measuring costs, and the source times and intervals that make a result cheapest.

The cost of a result is its variance times the work, both of one independent configuration. The choices depend
on the model alone: one that looked at the field could bias the average.
"""

from typing import Any

import numpy as np

from learnifold.action.hubbard import Hubbard
from learnifold.arrays import IntArray
from learnifold.system import System

DISCRETE_WORK_PER_VALUE = 20

_LONGEST_INTERVAL, _LONGEST_DISCRETE_INTERVAL = 10, 50
_SAMPLING_GRADIENTS = 25
"""About what an independent configuration takes to sample."""
_MOST_SLICES = 4
_LOG_GROWTH_LIMIT = 7.0
"""Rounding errors may grow by e to this power while a propagator is carried to earlier source times."""


def interval(ratio: float, is_discrete: bool, time_displaced: bool) -> int:
    """Sweeps between stored fields, where measuring one costs `ratio` sweeps.

    Equal shares for measuring and sampling are within a factor of two of the best, whatever the
    autocorrelation. Determinant updates measure at equal times as they go, so if that is all that is wanted,
    their stored fields get a twentieth.
    """
    if not is_discrete:
        return min(max(round(ratio), 1), _LONGEST_INTERVAL)
    return min(
        max(round(ratio), 1) if time_displaced else max(round(20 * ratio), 10), _LONGEST_DISCRETE_INTERVAL
    )


def source_times(model: Hubbard, sources: int | None, nodes: int) -> tuple[IntArray, IntArray]:
    """The anchors, falling from nt, and how many source times each serves."""
    nt = model.system.nt
    count = -(-nt // _longest_run(model))
    if sources is None and nodes > 1:
        sources = _cheapest_sources(model, count, nodes)
    if sources is not None and sources < nt:
        return nt - np.arange(sources) * nt // sources, np.ones(sources, dtype=np.int64)
    bounds = nt - np.arange(count + 1) * nt // count
    return bounds[:-1], -np.diff(bounds)


def propagator_slices(system: System, nodes: int) -> int:
    """On how many evenly spaced slices the observables that do their own contractions are taken."""
    return min(max(_MOST_SLICES // nodes, 1), system.nt)


def displaced_work(model: Hubbard, anchors: int, sources: int, nodes: int) -> float:
    """The cost of one configuration's time-displaced contractions, in the units of `Hubbard.work`."""
    nt, nx, fields = model.system.nt, model.system.nx, model.channels.count
    carrying = fields * (4 * nx + 30) * (sources + anchors)
    storing = 100 * fields * anchors
    return nt * nx**2 * (nodes * (carrying + storing) + 10 * nx * fields * anchors)


def equal_time_work(model: Hubbard, nodes: int, slices: int = 0) -> float:
    """Likewise of the equal-time ones at every slice, and of pairing on so many `slices`."""
    nt, nx, fields = model.system.nt, model.system.nx, model.channels.count
    return nx**2 * (nt * fields * (4 * nx + nodes * (9 * nx + 40)) + nodes * slices * (40 * nx + 1000))


def greens_work(model: Any, slices: int) -> float:
    """The cost of a discrete field's propagators on so many slices, and of pairing from them."""
    return model.work * (0.5 + 4 * slices / model.system.nt) if slices else 0.0


def _cheapest_sources(model: Hubbard, anchors: int, nodes: int) -> int:
    """The number that minimises the product of the costs of an equal-time result and of a correlator.

    Only the correlator's variance falls with it, as 1/sources + 1/n, where n source times are independent:
    one for each time that a fermion takes to cross the band.
    """
    system = model.system
    independent = max(system.beta * np.ptp(np.linalg.eigvalsh(system.lattice.hopping)) / 4, 1)

    def cost(sources: int) -> float:
        work = _SAMPLING_GRADIENTS * model.work
        if sources < system.nt:
            work += equal_time_work(model, nodes) + displaced_work(model, sources, sources, nodes)
        else:
            work += displaced_work(model, anchors, sources, nodes)
        return work**2 * (1 / sources + 1 / independent)

    return min(range(1, system.nt + 1), key=cost)


def _longest_run(model: Hubbard) -> int:
    """The most slices over which a product of them is not expected to grow past the limit."""
    system, channels = model.system, model.channels
    levels = system.delta * (np.linalg.eigvalsh(system.lattice.hopping) + system.mu)
    shift = np.abs(channels.charge_coupling * channels.tangent_shift).max()
    # The spin field drifts by up to its variance on each slice, and diffuses about that.
    variance = channels.spin_coupling**2 * system.delta * np.diag(system.interaction).max()
    slices = np.arange(1, system.nt)
    growth = slices * (np.abs(levels).max() + shift / 2 + variance) + 2 * np.sqrt(slices * variance)
    return 1 + min(int((growth <= _LOG_GROWTH_LIMIT).sum()), int(np.sqrt(8 * system.nt)))
