"""Which source times are used, and what a measurement then costs."""

import numpy as np

from learnifold.action.hubbard import Hubbard
from learnifold.arrays import IntArray

LONGEST_INTERVAL = 10

_AFFORDABLE_GRADIENTS = 200
_FEW_SOURCES = 4
_LOG_GROWTH_LIMIT = 7.0
"""Rounding errors may grow by e to this power while a propagator is carried to earlier source times."""


def source_times(model: Hubbard, sources: int | None, nodes: int) -> tuple[IntArray, IntArray]:
    """The anchors, falling from nt, and how many source times each serves.

    They depend on the model alone: a choice that looked at the field could bias the average.
    """
    nt = model.system.nt
    count = -(-nt // _longest_run(model))
    if (
        sources is None
        and nodes > 1
        and counted_work(model, count, nt, nodes) > _AFFORDABLE_GRADIENTS * model.work
    ):
        sources = _FEW_SOURCES
    if sources is not None and sources < nt:
        return nt - np.arange(sources) * nt // sources, np.ones(sources, dtype=np.int64)
    bounds = nt - np.arange(count + 1) * nt // count
    return bounds[:-1], -np.diff(bounds)


def counted_work(model: Hubbard, anchors: int, sources: int, nodes: int) -> float:
    """The cost of measuring one configuration, in the units of `Hubbard.work`."""
    nt, nx, fields = model.system.nt, model.system.nx, model.channels.count
    carrying = fields * (4 * nx + 30) * (sources + anchors)
    storing = 100 * fields * anchors
    return nt * nx**2 * (nodes * (carrying + storing) + 10 * nx * fields * anchors)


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
