"""A force-informed network with all symmetries of the action built in."""

import math
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import torch
from torch import Tensor, nn

from learnifold.action import Hubbard
from learnifold.arrays import IntArray, RealArray
from learnifold.contours.equivariant_contour import JACOBIANS_AT_ONCE, EquivariantContour
from learnifold.contours.equivariant_kernel import Weights
from learnifold.contours.force_features import ForceFeatures
from learnifold.contours.network import Network, complex_log_det
from learnifold.contours.protocol import Contour
from learnifold.contours.shift import ConstantShift
from learnifold.parallel import thread_count
from learnifold.settings.model import ModelSettings

_WIDTH = 32
_HIGHEST_FREQUENCY = 5.0
"""By default, in units of the largest hopping."""
_POOLED_SHAPES = 2
_OUTPUT_SCALE = 0.1
_TYPICAL_FIELDS = 256


class EquivariantNetwork(Network):
    """φ = x + i·y, where y is a linear filter of the slow modes of x and of the fermions' force on them.

    The filter's coefficients come from one hidden layer, which sees only invariants: scalar products of
    these channels. So the map commutes with shifts and reversal in time and with the lattice's symmetries,
    and the number of weights depends on neither Nt nor Nx. The reflection φ → −φ* and the spin flip χ → −χ
    change the signs of some channels; each hidden unit has one image for each. The features are bounded,
    and so is Im φ. Untrained, the contour is the tangent plane.

    The buffers bring channels and invariants to order one, on fields drawn from the Gaussian.
    """

    channel_scale: Tensor
    invariant_mean: Tensor
    invariant_scale: Tensor

    def __init__(self, action: Hubbard, settings: ModelSettings) -> None:
        width, highest = settings.width or _WIDTH, _highest(action, settings)
        super().__init__(action, replace(settings, width=width, frequencies=highest))
        self.features = ForceFeatures(action, min(highest, (action.system.nt - 1) // 2))
        self.set_plane(action.tangent_shift)
        fields, shapes = action.channels.count, len(self.features.modes.shapes)
        pairs = combinations_with_replacement(range(3 * fields), 2)
        self._products = np.array([(k, *pair) for pair in pairs for k in range(_POOLED_SHAPES)])
        self._invariant_signs, self._filter_signs = _signs(fields, self._products)

        self.hidden = nn.Linear(self._invariant_signs.shape[1], width)
        self.filters = nn.Parameter(torch.zeros(fields, 3 * fields, shapes, width))
        self.filter_bias = nn.Parameter(torch.zeros(fields, 3 * fields, shapes))
        self.height = nn.Parameter(torch.ones(()))

        typical = action.gaussian.draw(np.random.default_rng(0), _TYPICAL_FIELDS)
        z = torch.from_numpy(self.features(typical)[0]).nan_to_num()
        invariants = self._invariants(z)
        mean = invariants.mean(0) * torch.from_numpy((self._invariant_signs == 1).all(0))
        self.register_buffer("channel_scale", _inverse_size(self._channels(z).mT.flatten(0, 1)))
        self.register_buffer("invariant_mean", mean.float())
        self.register_buffer("invariant_scale", _inverse_size(invariants - mean))

    @classmethod
    def bytes_needed(cls, action: Hubbard, settings: ModelSettings, *, training: bool) -> float:
        size = action.shape[1] * min(2 * _highest(action, settings) + 1, action.shape[0])
        probes, jacobians = 20 * size * math.prod(action.shape), 10 * JACOBIANS_AT_ONCE * size**2
        return 8.0 * (thread_count() * (probes + jacobians) + training * 400 * size**2)

    def set_plane(self, shift: RealArray) -> None:
        """Only the chains run there. The map does not depend on it."""
        self._guide = ConstantShift(shift)

    @property
    def guide(self) -> ConstantShift:
        return self._guide

    def forward(self, x: Tensor) -> Tensor:
        """Differentiable in the weights only, as is `log_det`."""
        z = x.new_tensor(self.features(x.double().numpy())[0])
        return self._field(x, z, self._filter(self._weights(), z)[1])

    def log_det(self, x: Tensor) -> Tensor:
        return self.field_and_log_det(x)[1]

    def field_and_log_det(self, x: Tensor) -> tuple[Tensor, Tensor]:
        z, slopes = (
            torch.from_numpy(part).to(x.dtype) for part in self.features.with_slopes(x.double().numpy())
        )
        weights, v = self._weights(), self._channels(z)
        hidden, gains = self._filter(weights, z)
        (n, fields, channels, modes), size = gains.shape, self.features.size

        dv = slopes[:, :-1].view(n, channels, modes, size)
        pooled = ((v[:, :, None] * weights.shapes[:_POOLED_SHAPES]).view(n, 1, -1, modes) @ dv).view(
            n, channels, channels, _POOLED_SHAPES, size
        )
        k, a, b = self._products.T
        dg = torch.cat([pooled[:, a, b, k] + pooled[:, b, a, k], dv[:, :, 0], slopes[:, -1:]], dim=1)
        filter_by_g = weights.outer.flatten(0, 2) @ ((1 - hidden**2)[..., None] * weights.inner)
        y_by_filter = (v[:, :, None] * weights.shapes).view(n, 1, -1, modes).mT
        y_by_g = (y_by_filter @ filter_by_g.view(n, fields, -1, dg.shape[1])).view(n, size, -1)
        slope = y_by_g @ dg + torch.einsum("nfaj,najs->nfjs", gains, dv).reshape(n, size, size)
        return self._field(x, z, gains), complex_log_det(torch.complex(torch.eye(size).to(slope), slope))

    def slope_at_infinity(self) -> float:
        return 0.0

    def contour(self) -> Contour:
        with torch.no_grad():
            weights = Weights(*(np.ascontiguousarray(part) for part in self._weights(torch.float64)))
        shift = self.height.item() * self.features.shift
        return EquivariantContour(self.features, weights, shift, self.guide)

    def _weights(self, dtype: torch.dtype | None = None) -> Weights[Tensor]:
        """As tensors, with the images of the hidden units written out and the scales folded in."""
        dtype = dtype or self.filters.dtype
        shapes, invariant_signs, filter_signs = (
            torch.from_numpy(table).to(dtype)
            for table in (self.features.modes.shapes, self._invariant_signs, self._filter_signs)
        )
        images, width = len(filter_signs), self.hidden.out_features
        inner = (invariant_signs[:, None] * self.invariant_scale * self.hidden.weight).flatten(0, 1)
        inner_bias = self.hidden.bias.repeat(images) - inner @ self.invariant_mean.to(dtype)
        scale = filter_signs[..., None] * self.channel_scale[:, None] * (_OUTPUT_SCALE / math.sqrt(images))
        outer = (scale[..., None] * self.filters / math.sqrt(width)).movedim(0, 3).flatten(3)
        outer_bias = scale.sum(0) / 2 * self.filter_bias
        return Weights(shapes, torch.from_numpy(self._products), inner, inner_bias, outer, outer_bias)

    def _channels(self, z: Tensor) -> Tensor:
        return z[:, :-1].unflatten(1, (-1, self.features.modes.count))

    def _invariants(self, z: Tensor) -> Tensor:
        v, (k, a, b) = self._channels(z), self._products.T
        products = (z.new_tensor(self.features.modes.shapes[k]) * v[:, a] * v[:, b]).sum(2)
        return torch.cat([products, v[:, :, 0], z[:, -1:]], dim=1)

    def _filter(self, weights: Weights[Tensor], z: Tensor) -> tuple[Tensor, Tensor]:
        """The hidden units, and the gain from each channel to each field on each mode."""
        hidden = torch.tanh(self._invariants(z) @ weights.inner.T + weights.inner_bias)
        coefficients = torch.einsum("faku,nu->nfak", weights.outer, hidden) + weights.outer_bias
        return hidden, coefficients @ weights.shapes

    def _field(self, x: Tensor, z: Tensor, gains: Tensor) -> Tensor:
        y = (gains * self._channels(z)[:, None]).sum(2).flatten(1) @ x.new_tensor(
            self.features.modes.synthesis
        )
        return torch.complex(x, self.height * x.new_tensor(self.features.shift) + y.view_as(x))


def _highest(action: Hubbard, settings: ModelSettings) -> int:
    hopping = np.abs(action.system.lattice.hopping).max()
    return settings.frequencies or max(
        1, math.ceil(_HIGHEST_FREQUENCY * hopping * action.system.beta / math.tau)
    )


def _signs(fields: int, products: IntArray) -> tuple[RealArray, RealArray]:
    """How the reflection and the spin flip, alone and together, act on the invariants and on the filters.

    Re f changes sign with its field. Im f and y get a further sign from the reflection.
    """
    of_invariants, of_filters = [], []
    for reflection, *flip in product((1.0, -1.0), repeat=fields):
        real = np.array([reflection, *flip])
        channels = np.concatenate([real, real, reflection * real])
        of_invariants.append([*channels[products[:, 1]] * channels[products[:, 2]], *channels, 1.0])
        of_filters.append(np.outer(reflection * real, channels))
    return np.array(of_invariants), np.array(of_filters)


def _inverse_size(samples: Tensor) -> Tensor:
    """1 over the root mean square of each column, and 0 for one that a symmetry makes vanish."""
    size = samples.square().mean(0).sqrt()
    return torch.where(size > 1e-7, 1 / size, 0).float()
