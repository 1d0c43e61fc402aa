"""Complex affine coupling layers, whose Jacobian is a product of triangular matrices."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
import torch
from torch import Tensor, nn

from learnifold.action import Hubbard
from learnifold.arrays import IntArray, RealArray
from learnifold.contours.coupling_contour import CouplingContour
from learnifold.contours.coupling_kernel import HOPS, Weights
from learnifold.contours.network import Network
from learnifold.contours.protocol import Contour
from learnifold.settings.model import ModelSettings

_LAYERS, _WIDTH = 4, 6
_REACH = 12
"""A conditioner sees this many time slices on either side."""
_OUTPUT_SCALE = 0.02
_LINEAR_RANGE = 10.0
"""In widths of the Gaussian."""


class CouplingNetwork(Network):
    """φ = z + i·shift, where z starts as x. Layer l moves the time slices B = {t ≡ l mod layers} by

        z_B ← z_B + s(z_A)·u(z_B) + t(z_A),        log det J = Σ_layers Σ_B log(1 + s·du/dz),

    and keeps the others, A. The conditioners s = i·β·sin(W z_A) and t = i·(c + α·cos(W z_A)) are entire
    functions, so the determinant factorises and there are no poles. With real α, β, c and W they also keep
    the symmetry φ(−x) = −φ(x)*. W is a convolution in time and along bonds, shared by all layers.

    u(z) = L·tanh(z/L) is z wherever the field has weight. Levelling off beyond L keeps φ − x bounded for any
    weights: with u(z) = z, Im z would grow linearly, the next layer's cosine exponentially, and the Gaussian
    decay would be lost. Each slice moves once, so u sees real numbers only. A spin field is left real.
    """

    keeps_real_part = False
    neighbours: Tensor
    hopping: Tensor
    shift: Tensor

    def __init__(self, action: Hubbard, settings: ModelSettings) -> None:
        nt, nx = action.system.nt, action.system.nx
        layers, width = settings.layers or _LAYERS, settings.width or _WIDTH
        super().__init__(action, replace(settings, layers=layers, width=width))
        self._layers = min(layers, nt)
        reach = min(_REACH, nt // 2)
        self._offsets = torch.arange(-reach, reach + 1)
        self._variance = float(np.diag(action.gaussian.covariance)[:nx].mean())
        self._limit = _LINEAR_RANGE * math.sqrt(self._variance)
        neighbours, hopping = _neighbour_table(action.system.lattice.hopping)
        # Compiled code indexes with this table unchecked, so it must not come from a file.
        self.register_buffer("neighbours", torch.tensor(neighbours), persistent=False)
        self.register_buffer("hopping", torch.tensor(hopping, dtype=torch.float32), persistent=False)
        self.register_buffer("shift", torch.tensor(action.tangent_shift, dtype=torch.float32))

        # Each hidden unit starts as a smooth window in time, with a phase of about one radian.
        lengths = torch.logspace(0, math.log10(max(reach, 1)), width)
        windows = torch.exp(-self._offsets.abs()[:, None, None] / lengths) * torch.randn(HOPS, width)
        self.windows = nn.Parameter(windows / windows.square().sum((0, 1)).mul(self._variance).sqrt())
        self.zero_mode = nn.Parameter(0.3 * torch.randn(width))
        self.translation = nn.Parameter(torch.zeros(width, HOPS))
        self.scaling = nn.Parameter(torch.zeros(width, HOPS))
        self.constant = nn.Parameter(torch.zeros(()))

    @classmethod
    def bytes_needed(cls, action: Hubbard, settings: ModelSettings, *, training: bool) -> float:
        """The hidden units of a usual batch of 128 fields. Training keeps each intermediate result too."""
        units = action.system.nt * action.system.nx * (settings.width or _WIDTH)
        return 128.0 * units * (128 if training else 64)

    def adapt_to_targets(self, mean: Tensor, spread: float) -> None:
        self.shift.copy_(mean)

    def forward(self, x: Tensor) -> Tensor:
        return self._transform(x)[0]

    def log_det(self, x: Tensor) -> Tensor:
        return self.field_and_log_det(x)[1]

    def field_and_log_det(self, x: Tensor) -> tuple[Tensor, Tensor]:
        field, diagonals = self._transform(x)
        return field, diagonals.log().sum((0, 1))

    def slope_at_infinity(self) -> float:
        return 0.0

    def contour(self) -> Contour:
        network = self.frozen()
        weights = Weights(
            neighbours=network.neighbours.numpy(),
            hopping=network.hopping.numpy(),
            windows=network.windows.numpy(),
            zero_mode=network.zero_mode.numpy() / self.action.system.nx,
            scaling=_OUTPUT_SCALE * network.scaling.numpy(),
            translation=_OUTPUT_SCALE * network.translation.numpy(),
            typical=network._typical_cosine().numpy(),
            constant=_OUTPUT_SCALE * float(network.constant),
            layers=self._layers,
        )
        return CouplingContour(weights, self._limit, network.shift.numpy())

    def _transform(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """φ, and the diagonals of the layers' Jacobians. The fields lie along the last axis, for speed."""
        nt, nx = self.action.system.nt, self.action.system.nx
        start = x[..., :nx].permute(1, 2, 0).contiguous()
        z, diagonals = start + 0j, []
        for layer in range(self._layers):
            moving = torch.arange(layer, nt, self._layers)
            scale, translation = self._conditioners(z, moving)
            level = torch.tanh(start[moving] / self._limit)
            z = z.index_add(0, moving, scale * (self._limit * level) + translation)
            diagonals.append(1 + scale * (1 - level**2))
        field = torch.cat([z.permute(2, 0, 1), x[..., nx:] + 0j], dim=2)
        return field + 1j * self.shift, torch.cat(diagonals)

    def _conditioners(self, z: Tensor, moving: Tensor) -> tuple[Tensor, Tensor]:
        """s and t on the `moving` slices, from all the others."""
        nt, nx, n = z.shape
        # Real weights act on both parts alike, and real arithmetic is several times as fast.
        hops = [torch.stack([z.real, z.imag]).index_fill(1, moving, 0)]
        while len(hops) < HOPS:
            hops.append(self._hop(hops[-1]))
        picks = nn.functional.one_hot((moving[:, None] + self._offsets) % nt, nt).to(self.windows)
        convolution = torch.einsum("bot,ohk->kbth", picks, self.windows).reshape(-1, nt * HOPS)
        phases = convolution @ torch.stack(hops, dim=2).view(2, nt * HOPS, nx * n)
        zero_mode = self.zero_mode[:, None, None] * hops[0].sum((1, 2))[:, None, None] / nx
        real, imaginary = phases.view(2, len(self.zero_mode), -1, n) + zero_mode

        cos, sin, growth = real.cos(), real.sin(), imaginary.exp()
        cosh = (growth + 1 / growth) / 2
        sinh = growth - cosh
        centred = cos * cosh - self._typical_cosine()[:, None, None]
        terms: list[tuple[Tensor, Tensor]] = [(self.scaling, sin * cosh), (self.scaling, cos * sinh)]
        terms += [(self.translation, centred), (-self.translation, sin * sinh)]
        outputs = torch.stack([weights.T @ units.flatten(1) for weights, units in terms], dim=1)
        total, *nearer = outputs.view(HOPS, 4, len(moving), nx, n).unbind()[::-1]
        for output in nearer:
            total = output + self._hop(total)
        scale_real, scale_imaginary, real, imaginary = _OUTPUT_SCALE * total
        constant = _OUTPUT_SCALE * self.constant
        return torch.complex(-scale_imaginary, scale_real), torch.complex(-imaginary, real + constant)

    def _typical_cosine(self) -> Tensor:
        """Roughly each unit's mean. Taking it off leaves the constant shift to c alone."""
        return torch.exp(-self._variance / 2 * self.windows.square().sum((0, 1)))

    def _hop(self, values: Tensor) -> Tensor:
        """Σ_y h_xy values_y along the last axis but one, at a cost proportional to the number of bonds."""
        terms = zip(self.neighbours, self.hopping, strict=True)
        return reduce(torch.add, (values.index_select(-2, sites) * h[:, None] for sites, h in terms))


def _neighbour_table(hopping: RealArray) -> tuple[IntArray, RealArray]:
    """Each site's neighbours and their hoppings, [largest degree, nx], scaled to rows of length 1."""
    degree = max(1, np.count_nonzero(hopping, axis=0).max())
    neighbours = np.argsort(hopping == 0, axis=0, kind="stable")[:degree]
    length = math.sqrt(np.square(hopping).sum() / len(hopping)) or 1.0
    return neighbours, np.take_along_axis(hopping, neighbours, axis=0) / length
