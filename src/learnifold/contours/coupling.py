"""Complex affine coupling layers, whose Jacobian is a product of triangular matrices."""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from learnifold.action import Hubbard
from learnifold.contours.network import Network
from learnifold.settings.model import ModelSettings

_HOPS = 3
"""A conditioner sees a site, its neighbours and theirs."""
_REACH = 12
"""It sees this many time slices on either side."""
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
        self._layers, width = min(settings.layers or 4, nt), settings.width or 6
        super().__init__(action, replace(settings, layers=settings.layers or 4, width=width))
        reach = min(_REACH, nt // 2)
        self._offsets = torch.arange(-reach, reach + 1)
        self._variance = float(np.diag(action.gaussian.covariance)[:nx].mean())
        neighbours, hopping = _neighbour_table(action.system.lattice.hopping)
        self.register_buffer("neighbours", torch.tensor(neighbours))
        self.register_buffer("hopping", torch.tensor(hopping, dtype=torch.float32))
        self.register_buffer("shift", torch.tensor(action.tangent_shift, dtype=torch.float32))

        # Each hidden unit starts as a smooth window in time, with a phase of about one radian.
        lengths = torch.logspace(0, math.log10(max(reach, 1)), width)
        windows = torch.exp(-self._offsets.abs()[:, None, None] / lengths) * torch.randn(_HOPS, width)
        self.windows = nn.Parameter(windows / windows.square().sum((0, 1)).mul(self._variance).sqrt())
        self.zero_mode = nn.Parameter(0.3 * torch.randn(width))
        self.translation = nn.Parameter(torch.zeros(width, _HOPS))
        self.scaling = nn.Parameter(torch.zeros(width, _HOPS))
        self.constant = nn.Parameter(torch.zeros(()))

    def adapt_to_targets(self, mean: Tensor, spread: float) -> None:
        self.shift.copy_(mean)

    def forward(self, x: Tensor) -> Tensor:
        return self._transform(x)[0]

    def log_det(self, x: Tensor) -> Tensor:
        return torch.cat(self._transform(x)[1], dim=1).log().sum((1, 2))

    def _transform(self, x: Tensor) -> tuple[Tensor, list[Tensor]]:
        """φ, and the diagonal of each layer's Jacobian."""
        nt, nx = self.action.system.nt, self.action.system.nx
        z, diagonals = x[..., :nx] + 0j, []
        limit = _LINEAR_RANGE * math.sqrt(self._variance)
        for layer in range(self._layers):
            moving = torch.arange(layer, nt, self._layers)
            scale, translation = self._conditioners(z, moving)
            level = torch.tanh(x[:, moving, :nx] / limit)
            z = z.index_add(1, moving, scale * (limit * level) + translation)
            diagonals.append(1 + scale * (1 - level**2))
        return torch.cat([z, x[..., nx:] + 0j], dim=2) + 1j * self.shift, diagonals

    def _conditioners(self, z: Tensor, moving: Tensor) -> tuple[Tensor, Tensor]:
        """s and t on the `moving` slices, from all the others."""
        nt, nx = z.shape[1:]
        is_kept = torch.ones(nt, dtype=self.windows.dtype).index_fill(0, moving, 0)
        # Real weights act on both parts alike, and real arithmetic is several times as fast.
        hops = [torch.stack([z.real, z.imag]) * is_kept[:, None]]
        while len(hops) < _HOPS:
            hops.append(self._hop(hops[-1]))
        seen = torch.stack(hops, dim=3)[:, :, (moving[:, None] + self._offsets) % nt].flatten(3, 4)
        zero_mode = hops[0].sum((2, 3))[..., None, None, None] * (self.zero_mode / nx)
        real, imaginary = seen.mT @ self.windows.flatten(0, 1) + zero_mode

        cos, sin, growth = real.cos(), real.sin(), imaginary.exp()
        cosh = (growth + 1 / growth) / 2
        sinh = growth - cosh
        typical = torch.exp(-self._variance / 2 * self.windows.square().sum((0, 1)))  # roughly ⟨cos⟩
        even = torch.complex((cos * cosh - typical) @ self.translation, -(sin * sinh) @ self.translation)
        odd = torch.complex((sin * cosh) @ self.scaling, (cos * sinh) @ self.scaling)
        outputs = torch.stack([odd, even])
        total = outputs[..., -1]
        for hop in reversed(range(_HOPS - 1)):
            total = outputs[..., hop] + self._hop(total)
        return 1j * _OUTPUT_SCALE * total[0], 1j * _OUTPUT_SCALE * (total[1] + self.constant)

    def _hop(self, values: Tensor) -> Tensor:
        """Σ_y h_xy values_y along the last axis, at a cost proportional to the number of bonds."""
        return (values[..., self.neighbours] * self.hopping).sum(-2)


def _neighbour_table(hopping: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each site's neighbours and their hoppings, [largest degree, nx], scaled to rows of length 1."""
    degree = max(1, np.count_nonzero(hopping, axis=0).max())
    neighbours = np.argsort(hopping == 0, axis=0, kind="stable")[:degree]
    length = math.sqrt(np.square(hopping).sum() / len(hopping)) or 1.0
    return neighbours, np.take_along_axis(hopping, neighbours, axis=0) / length
