"""The compiled map from the features z of an equivariant network to the amplitudes y of Im φ, and back."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from learnifold.arrays import RealArray
from learnifold.simd.compiler import kernel_with

_kernel = kernel_with(fastmath={"reassoc", "contract"})
"""The sums may be reordered, so that they are vectorised."""

Array = TypeVar("Array")


class Weights(NamedTuple, Generic[Array]):
    """A network with its symmetries written out. z holds the channels v [channels, modes], then d.

    The invariants g are Σ_j shapes[k, j]·v[a, j]·v[b, j] for (k, a, b) in `products`, then v[:, 0] and d.

        hidden = tanh(inner·g + inner_bias)        filter[f, a, k] = outer·hidden + outer_bias
        y[f, j] = Σ_ak filter[f, a, k]·shapes[k, j]·v[a, j]
    """

    shapes: Array
    products: Array
    inner: Array
    inner_bias: Array
    outer: Array
    outer_bias: Array


@_kernel
def forward(weights: Weights, z: RealArray, hidden: RealArray, gains: RealArray, y: RealArray) -> None:
    """Fill `hidden` [n, units], `gains` [n, fields, channels, modes] and `y` [n, fields, modes]."""
    shapes, products, inner, inner_bias, outer, outer_bias = weights
    _, fields, channels, modes = gains.shape
    g = np.empty(inner.shape[1])
    gains[:], y[:] = 0.0, 0.0
    for n in range(len(z)):
        v = z[n, :-1].reshape(channels, modes)
        for m in range(len(products)):
            k, a, b, total = products[m, 0], products[m, 1], products[m, 2], 0.0
            for j in range(modes):
                total += shapes[k, j] * v[a, j] * v[b, j]
            g[m] = total
        for a in range(channels):
            g[len(products) + a] = v[a, 0]
        g[-1] = z[n, -1]
        for unit in range(len(inner)):
            total = inner_bias[unit]
            for m in range(len(g)):
                total += inner[unit, m] * g[m]
            hidden[n, unit] = np.tanh(total)
        for f in range(fields):
            for a in range(channels):
                for k in range(len(shapes)):
                    total = outer_bias[f, a, k]
                    for unit in range(len(inner)):
                        total += outer[f, a, k, unit] * hidden[n, unit]
                    for j in range(modes):
                        gains[n, f, a, j] += total * shapes[k, j]
                for j in range(modes):
                    y[n, f, j] += gains[n, f, a, j] * v[a, j]


@_kernel
def backward(
    weights: Weights, z: RealArray, hidden: RealArray, gains: RealArray, seeds: RealArray, out: RealArray
) -> None:
    """From gradients in y, `seeds` [n, count, fields, modes], fill `out` [n, count, ·] with those in z."""
    shapes, products, inner, _, outer, _ = weights
    _, fields, channels, modes = gains.shape
    of_hidden, of_g = np.empty(len(inner)), np.empty(inner.shape[1])
    out[:] = 0.0
    for n in range(len(z)):
        v = z[n, :-1].reshape(channels, modes)
        for s in range(seeds.shape[1]):
            of_v = out[n, s, :-1].reshape(channels, modes)
            of_hidden[:], of_g[:] = 0.0, 0.0
            for f in range(fields):
                for a in range(channels):
                    for j in range(modes):
                        of_v[a, j] += seeds[n, s, f, j] * gains[n, f, a, j]
                    for k in range(len(shapes)):
                        total = 0.0
                        for j in range(modes):
                            total += seeds[n, s, f, j] * shapes[k, j] * v[a, j]
                        if total != 0:  # Most are zero where a seed picks one row of the Jacobian.
                            for unit in range(len(inner)):
                                of_hidden[unit] += total * outer[f, a, k, unit]
            for unit in range(len(inner)):
                total = of_hidden[unit] * (1 - hidden[n, unit] ** 2)
                for m in range(len(of_g)):
                    of_g[m] += total * inner[unit, m]
            for m in range(len(products)):
                k, a, b, total = products[m, 0], products[m, 1], products[m, 2], of_g[m]
                for j in range(modes):
                    of_v[a, j] += total * shapes[k, j] * v[b, j]
                for j in range(modes):
                    of_v[b, j] += total * shapes[k, j] * v[a, j]
            for a in range(channels):
                of_v[a, 0] += of_g[len(products) + a]
            out[n, s, -1] = of_g[-1]
