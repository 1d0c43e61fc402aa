"""The paper's network."""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.layer_jacobian import LayerJacobian
from learnifold.contours.network import Network, complex_log_det
from learnifold.contours.protocol import Contour, PullBack
from learnifold.parallel import thread_count
from learnifold.settings.model import ModelSettings

_INPUT_SPREAD = 2.5


class DenseNetwork(Network):
    """φ = x + i·(shift + scale·(W₂ softplus(W₁ x + b₁) + b₂)), with x read as one spacetime vector.

    `shift`, one number per column, and `scale` are fixed: they let the weights work in units of order one.
    Untrained, the contour is close to the tangent plane.
    """

    shift: Tensor
    scale: Tensor

    def __init__(self, action: Hubbard, settings: ModelSettings) -> None:
        size, width = _sizes(action, settings)
        super().__init__(action, replace(settings, width=width))
        self.hidden = nn.Linear(size, width)
        self.output = nn.Linear(width, size)
        # PyTorch's default would keep Softplus nearly linear, and what is to be learned is even in x.
        deviation = math.sqrt(np.diag(action.gaussian.covariance).mean())
        nn.init.normal_(self.hidden.weight, std=_INPUT_SPREAD / (deviation * math.sqrt(size)))
        self.register_buffer("shift", torch.tensor(action.tangent_shift, dtype=torch.float32))
        self.register_buffer("scale", torch.tensor(0.02))

    @classmethod
    def bytes_needed(cls, action: Hubbard, settings: ModelSettings, *, training: bool) -> float:
        size, width = _sizes(action, settings)
        # In doubles: two copies of both layers, and the decomposition of W₁. Training adds Adam's moments,
        # gradients, the best weights so far and a checkpoint in the making, all in single precision.
        weights = (18 if training else 9) * size * width
        return 8.0 * (weights + 3 * thread_count() * min(size, width) ** 2)

    def adapt_to_targets(self, mean: Tensor, spread: float) -> None:
        self.shift.copy_(mean)
        self.scale.fill_(spread)

    def forward(self, x: Tensor) -> Tensor:
        learned = self.output(nn.functional.softplus(self.hidden(x.flatten(1)), threshold=40.0))
        return torch.complex(x, self.shift + self.scale * learned.view_as(x))

    def log_det(self, x: Tensor) -> Tensor:
        gains = torch.sigmoid(self.hidden(x.flatten(1)))
        slopes = (self.scale * self.output.weight * gains[:, None]) @ self.hidden.weight
        return complex_log_det(torch.eye(slopes.shape[1]) + 1j * slopes)

    def slope_at_infinity(self) -> float:
        """Far out, Im φ = scale·W₂ max(W₁x, 0). A power iteration from 64 starts finds its steepest ray."""
        root = np.linalg.cholesky(self.action.gaussian.covariance)
        inner, outer = (layer.weight.detach().double().numpy() for layer in (self.hidden, self.output))
        inner = (inner.reshape(-1, len(root)) @ root).reshape(inner.shape)
        outer = np.linalg.solve(root, outer.reshape(*self.action.shape, -1)).reshape(outer.shape)
        rays, steepest = np.random.default_rng(0).standard_normal((64, inner.shape[1])), 0.0
        for _ in range(30):
            rays /= np.linalg.norm(rays, axis=1, keepdims=True) + 1e-300
            active = np.maximum(rays @ inner.T, 0)
            images = active @ outer.T
            steepest = max(steepest, float(np.linalg.norm(images, axis=1).max()))
            rays = (images @ outer * (active > 0)) @ inner
        return abs(float(self.scale)) * steepest

    def contour(self) -> Contour:
        return DenseContour(self)


class DenseContour:
    """A dense network in NumPy, with its derivatives written out."""

    def __init__(self, network: DenseNetwork) -> None:
        state = {name: tensor.numpy().astype(float) for name, tensor in network.state_dict().items()}
        self._inner, self._inner_bias = state["hidden.weight"], state["hidden.bias"]
        self._outer = state["scale"] * state["output.weight"]
        self._outer_bias = (
            np.tile(state["shift"], network.action.shape[0]) + state["scale"] * state["output.bias"]
        )
        self._jacobian = LayerJacobian(self._inner, self._outer)
        self.jacobian_work = float(self._inner.size * min(self._inner.shape))
        # The pull-back only steers the integrator, so single precision will do.
        self._rough_inner, self._rough_outer = self._inner.astype(np.float32), self._outer.astype(np.float32)

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        activations, gains = self._hidden(x)
        field = np.empty(x.shape, dtype=complex)
        field.real = x
        field.imag = (activations @ self._outer.T + self._outer_bias).reshape(x.shape)

        def pull_back(gradient: ComplexArray) -> RealArray:
            hidden = gradient.imag.astype(np.float32).reshape(len(x), -1) @ self._rough_outer
            hidden *= gains
            return gradient.real - (hidden @ self._rough_inner).reshape(x.shape)

        return field, pull_back

    def log_det(self, x: RealArray) -> ComplexArray:
        return self._jacobian.log_det(self._hidden(x)[1])

    def _hidden(self, x: RealArray) -> tuple[RealArray, RealArray]:
        """softplus and its derivative. Above 40, softplus is the identity to rounding."""
        inputs = x.reshape(len(x), -1) @ self._inner.T
        inputs += self._inner_bias
        growth = np.minimum(inputs, 40.0)
        total = 1 + np.exp(growth, out=growth)
        growth /= total
        return np.maximum(np.log(total, out=total), inputs, out=inputs), growth


def _sizes(action: Hubbard, settings: ModelSettings) -> tuple[int, int]:
    size = math.prod(action.shape)
    return size, settings.width or 2 * size
