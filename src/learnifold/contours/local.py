"""A force-informed network that is local in space and time."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.local_features import LocalFeatures
from learnifold.contours.local_modes import SPACE_SHAPES, TIME_SHAPES, LocalModes, mode_count
from learnifold.contours.network import Network, complex_log_det
from learnifold.contours.protocol import Contour, PullBack
from learnifold.contours.shift import ConstantShift
from learnifold.parallel import thread_count
from learnifold.settings.model import ModelSettings

_WIDTH, _CUTOFF = 24, 2.0
_FEATURES, _INPUTS, _OUTPUTS = 3, 3, 4
"""The features and the channels into the hidden layer, of each parity, and the channels out of it."""
_OUTPUT_SCALE = 0.3
_ENTRIES_AT_ONCE = 100_000
"""Of Jacobians. More would leave the cache."""


class Filters(NamedTuple):
    """The linear maps around the hidden layer, as one matrix for each frequency."""

    odd: Tensor  # [frequencies, nx·inputs, features·nx]
    even: Tensor  # likewise
    outer: Tensor  # [frequencies, nx, nx·outputs]


class LocalNetwork(Network):
    """φ = x + i·(shift + y), where y is made of slow modes of the charge field:

        features → linear filters → one tanh layer at each point of space and time → linear filters → y.

    `LocalFeatures` has the features, and `LocalModes` the matrices of which each filter is a sum. The last
    filters end in the screened interaction, which takes a density to a potential. No weight knows of Nt, β, μ
    or the lattice, and the map commutes with the lattice's symmetries and with reversal in time. Each hidden
    unit has a mirror image under φ → −φ*. Only bounded features bypass the hidden layer, so Im φ is bounded.
    Untrained, the contour is the plane.

    Only the r = frequencies·nx slow modes move, so det J = det(1 + i·∂y/∂x) is a determinant among them.
    """

    carries_over = True
    training_chains = 8

    def __init__(self, action: Hubbard, settings: ModelSettings) -> None:
        width, cutoff = settings.width or _WIDTH, settings.cutoff or _CUTOFF
        super().__init__(action, replace(settings, width=width, cutoff=cutoff))
        self.modes = LocalModes(action, cutoff)
        self.set_plane(action.tangent_shift)
        self.input_filters = nn.Parameter(0.2 * torch.randn(2, _INPUTS, _FEATURES, TIME_SHAPES, SPACE_SHAPES))
        self.hidden = nn.Parameter(torch.randn(2, _INPUTS, width) / math.sqrt(_INPUTS))
        self.hidden_bias = nn.Parameter(0.7 * torch.randn(width))
        self.output = nn.Parameter(torch.randn(width, _OUTPUTS) / math.sqrt(width))
        self.output_bias = nn.Parameter(torch.zeros(_OUTPUTS))
        self.bypass = nn.Parameter(torch.eye(_INPUTS, _OUTPUTS))
        self.output_filters = nn.Parameter(torch.zeros(_OUTPUTS, TIME_SHAPES, SPACE_SHAPES))
        with torch.no_grad():  # Two channels start as the direction of the flow, with and without slow modes.
            self.input_filters[1, :2] = 0
            self.input_filters[1, 0, 0, 0, 0] = self.input_filters[1, 1, 2, 0, 0] = 1
            self.output[:, 0] *= 0.1

    @classmethod
    def bytes_needed(cls, action: Hubbard, settings: ModelSettings, *, training: bool) -> float:
        size = action.system.nx * mode_count(action, settings.cutoff or _CUTOFF)
        return size**2 * (250.0 * thread_count() + 1500 * training)

    def set_plane(self, shift: RealArray) -> None:
        self.features = LocalFeatures(self.action, self.modes, np.array(shift, dtype=float))

    def scale_deformation(self, factor: float) -> None:
        with torch.no_grad():
            self.output_filters.mul_(factor)

    @property
    def guide(self) -> ConstantShift:
        return ConstantShift(self.features.shift)

    def slope_at_infinity(self) -> float:
        return 0.0

    def forward(self, x: Tensor) -> Tensor:
        """Differentiable in the weights only, as is `log_det`."""
        return self.field(x, self.filters())

    def log_det(self, x: Tensor) -> Tensor:
        return self.field_and_log_det(x)[1]

    def field_and_log_det(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return self.evaluate(x, self.filters())

    def field(self, x: Tensor, filters: Filters) -> Tensor:
        return self._field(x, filters, self.features(x.double().numpy())[0])[0]

    def evaluate(self, x: Tensor, filters: Filters) -> tuple[Tensor, Tensor]:
        """φ and log det J. The slopes ∂y/∂x and their determinant are in single precision."""
        values, slopes_of = self.features(x.double().numpy())
        field, gains = self._field(x, filters, values)
        odd, even, outer = (part.float() for part in filters)
        nx, points = self.action.system.nx, gains.shape[1]
        own = odd[..., :nx] @ odd.new_tensor(self.modes.stiffness)
        own = torch.einsum("wt,wiy->tiwy", odd.new_tensor(self.modes.grid), own).reshape(points, -1, points)

        def log_det(rows: slice) -> Tensor:
            of_features = torch.from_numpy(np.stack([slopes_of(n) for n in range(len(x))[rows]]))
            by_odd, by_even = gains[rows].float().unbind(2)
            of_odd = self._at_points(odd[..., nx : 2 * nx] @ of_features[:, :, :nx]) + own
            of_even = self._at_points(even[..., : 2 * nx] @ of_features[:, :, nx:])
            slopes = (outer @ self._in_modes(by_odd @ of_odd + by_even @ of_even)).flatten(1, 2)
            return complex_log_det(torch.complex(torch.eye(points), slopes))

        size = max(1, _ENTRIES_AT_ONCE // points**2)
        return field, torch.cat([log_det(slice(first, first + size)) for first in range(0, len(x), size)])

    def filters(self) -> Filters:
        modes, like = self.modes, self.hidden.new_tensor
        time, space = like(modes.time_shapes), like(modes.space_shapes)
        inner = torch.einsum("picwb,wbxy->pwxicy", time @ self.input_filters, space)
        outer = torch.einsum("owb,wbxy->wxyo", time @ self.output_filters, space).flatten(2)
        odd, even = inner.flatten(4).flatten(2, 3)
        return Filters(odd, even, _OUTPUT_SCALE * like(modes.screened) @ outer)

    def contour(self) -> Contour:
        return LocalContour(self.frozen())

    def frozen(self) -> Self:
        shared = {id(part): part for part in (self.action, self.modes, self.features)}
        return copy.deepcopy(self, shared).double().requires_grad_(False)

    def _field(self, x: Tensor, filters: Filters, values: RealArray) -> tuple[Tensor, Tensor]:
        """φ, and the derivatives of the hidden layer at each point, [n, points, parity, outputs, inputs]."""
        parts = x.new_tensor(values).flatten(3)[..., None].unbind(2)
        odd, even = (self._at_points(f @ part)[..., 0] for f, part in zip(filters, parts, strict=False))
        common, opposite = even @ self.hidden[1] + self.hidden_bias, odd @ self.hidden[0]
        unit, image = torch.tanh(common + opposite), torch.tanh(common - opposite)
        outputs = (unit + image) / 2 @ self.output + even @ self.bypass + self.output_bias
        y = x.new_tensor(self.features.synthesis).T @ (filters.outer @ self._in_modes(outputs))[..., 0]
        y = nn.functional.pad(y, (0, x.shape[2] - y.shape[2]))

        paths = torch.einsum("piu,uo->puoi", self.hidden, self.output / 2).flatten(2)
        by_odd = (image**2 - unit**2) @ paths[0]
        by_even = (2 - unit**2 - image**2) @ paths[1] + self.bypass.T.flatten()
        gains = torch.stack([by_odd, by_even], dim=2).unflatten(3, (_OUTPUTS, _INPUTS))
        return torch.complex(x, y + x.new_tensor(self.features.shift)), gains

    def _at_points(self, amplitudes: Tensor) -> Tensor:
        """[n, frequencies, nx·channels, ·] to [n, points, channels, ·]."""
        values = amplitudes.new_tensor(self.modes.grid).T @ amplitudes.flatten(2)
        return values.view(len(values), -1, _INPUTS, amplitudes.shape[3])

    def _in_modes(self, values: Tensor) -> Tensor:
        """The reverse."""
        n, count = len(values), self.modes.count
        amplitudes = values.new_tensor(self.modes.grid / count) @ values.view(n, count, -1)
        return amplitudes.view(n, count, -1, 1 if values.ndim == 3 else values.shape[3])


class LocalContour:
    """A local network as the sampler uses it. The chains run on its plane, the `guide`."""

    def __init__(self, network: LocalNetwork) -> None:
        self._network, self._filters, self.guide = network, network.filters(), network.guide
        size = network.modes.count * network.action.system.nx
        self.jacobian_work = network.features.work + size**3

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        return self._network.field(torch.tensor(x), self._filters).numpy(), np.real

    def log_det(self, x: RealArray) -> ComplexArray:
        return self.field_and_log_det(x)[1]

    def field_and_log_det(self, x: RealArray) -> tuple[ComplexArray, ComplexArray]:
        field, log_det = self._network.evaluate(torch.tensor(x), self._filters)
        return field.numpy(), log_det.numpy().astype(complex)
