"""Where configurations lie in field space."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from learnifold.analysis.plots.panels import panels
from learnifold.arrays import ComplexArray, RealArray

_MOST_POINTS = 2000


def overlap(
    training: ComplexArray, sampled: ComplexArray, critical_points: ArrayLike, title: str = ""
) -> Figure:
    """Training data against HMC, both [..., nt, nx], with the constant critical points φ ≡ z as crosses.

    A network can only have learned the manifold where the two clouds overlap.
    """
    figure, (radial, constant) = panels(2, title)
    for label, fields in (("training data", training), ("HMC", sampled)):
        size, mean = _projections(fields)
        for axes, x in ((radial, size), (constant, mean.real)):
            axes.plot(x, mean.imag, ".", ms=3, mew=0, alpha=0.35, label=label)
    points = np.asarray(critical_points, dtype=complex).ravel()
    # Critical points recur along the real axis; those far from the data would only shrink it.
    points = points[np.abs(points.real) <= radial.get_xlim()[1]]
    for axes, x in ((radial, np.abs(points.real)), (constant, points.real)):
        axes.plot(x, points.imag, "kx", label="constant critical points")
    radial.set(xlabel=r"root mean square of Re $\phi$", ylabel=r"mean of Im $\phi$")
    constant.set(xlabel=r"mean of Re $\phi$")
    legend = figure.legend(
        *radial.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    for handle in legend.get_lines():
        handle.set(alpha=1, markersize=7)
    return figure


def _projections(fields: ComplexArray) -> tuple[RealArray, ComplexArray]:
    flat = fields.reshape(-1, fields.shape[-2] * fields.shape[-1])
    flat = flat[:: -(-len(flat) // _MOST_POINTS)]
    return np.sqrt(np.mean(flat.real**2, axis=1)), flat.mean(axis=1)
