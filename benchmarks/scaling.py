"""How close the kernel comes to the hardware, and how sampling grows with Nt."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.cases import C20, C60, TETRAHEDRON
from benchmarks.chains import OurChains
from benchmarks.peer import Peer
from benchmarks.rows import Row
from benchmarks.timing import counting, duration, race
from learnifold.analysis import Estimate
from learnifold.contours.shift import ConstantShift
from learnifold.settings.hmc import HmcSettings

_PRODUCT_SIZE = 768
_TIME_SLICES = (32, 100, 320)


def product_rate(peer: Peer, effort: float) -> Iterator[Row]:
    """The C60 gradient's share of this CPU's matrix-product rate, from NumPy on large real matrices."""
    fields, nx = C60.draw(), C60.model.system.nx
    a, b, out = np.random.default_rng(0).normal(size=(3, _PRODUCT_SIZE, _PRODUCT_SIZE))
    # Each slice takes two real-by-complex products of 4·nx³ operations. Stabilising earns no credit.
    kernel = counting(len(fields) * C60.nt * 8 * nx**3, C60.model.gradient, fields)
    ours, blas = race([kernel, counting(2 * _PRODUCT_SIZE**3, np.matmul, a, b, out)], effort)
    share = blas.over(ours)
    detail = f"{1e-9 / ours.seconds:.1f} GFLOP/s in the slices; dgemm {1e-9 / blas.seconds:.1f} GFLOP/s"
    yield Row(C60.name, Estimate(100 * share.value, 100 * share.error), "%", detail)


def time_slices(peer: Peer, effort: float) -> Iterator[Row]:
    """A trajectory at Nt = 320 against one at Nt = 32, at equal β and step count. Linear growth gives 10."""
    for case in (TETRAHEDRON, C20, C60):
        settings = HmcSettings(steps=4, thermalization=0, chains=8 if case is C60 else None)
        models = [replace(case, nt=nt).model for nt in _TIME_SLICES]
        timings = race(
            [OurChains(model, ConstantShift(), settings, sweeps=1) for model in models], 0.5 * effort, 4
        )
        detail = "; ".join(
            f"Nt={nt}: {duration(t.seconds)}" for nt, t in zip(_TIME_SLICES, timings, strict=True)
        )
        yield Row(case.name, timings[-1].over(timings[0]), "×", detail, high=12)
