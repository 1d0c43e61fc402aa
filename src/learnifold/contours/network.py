"""The base of all network families, and the adapter that lets the sampler use any of them."""

import copy
import math
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor, nn

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.protocol import Contour, PullBack
from learnifold.settings.model import ModelSettings


class Network(nn.Module):
    """A trainable contour x → φ(x) for one action.

    A family defines `forward` and `slope_at_infinity`; the other methods can be made faster. The action,
    the settings, the plane and `state_dict()` must fix the map, because a checkpoint holds nothing else; so a
    family fills its defaults into the settings that it passes on. `forward` and `log_det` compute in the
    precision of the parameters, which `x` shares.

    Attributes:
        keeps_real_part: Whether Re φ = x.
        carries_over: Whether the weights fit any other action too.
        training_chains: The batch that suits training on Σ.
    """

    keeps_real_part: ClassVar[bool] = True
    carries_over: ClassVar[bool] = False
    training_chains: ClassVar[int] = 32

    def __init__(self, action: Hubbard, settings: ModelSettings) -> None:
        super().__init__()
        self.action = action
        self.settings = settings

    @classmethod
    def bytes_needed(cls, action: Hubbard, settings: ModelSettings, *, training: bool) -> float:
        """The memory that the weights and the Jacobians take, known before any of it is allocated."""
        return 0.0

    def set_plane(self, shift: RealArray) -> None:
        """Tells a family with a `guide` the best constant shift. A checkpoint holds it apart."""

    def scale_deformation(self, factor: float) -> None:
        """Multiplies the distance from that plane, in a family that carries over."""

    @property
    def guide(self) -> Contour | None:
        """A cheaper contour on which the chains run, if there is one."""
        return None

    def adapt_to_targets(self, mean: Tensor, spread: float) -> None:
        """Before a fit from scratch: Im φ has this `mean` in each column, and this `spread` about it."""

    def forward(self, x: Tensor) -> Tensor:
        """φ(x): real [n, *shape] to complex [n, *shape]."""
        raise NotImplementedError

    def log_det(self, x: Tensor) -> Tensor:
        """log det dφ/dx, complex [n] and differentiable. By default from the whole Jacobian."""

        def real_and_imaginary(flat: Tensor) -> Tensor:
            return torch.view_as_real(self(flat.view(1, *x.shape[1:])).flatten()).T

        parts = torch.func.vmap(torch.func.jacrev(real_and_imaginary))(x.flatten(1))
        return complex_log_det(torch.complex(parts[:, 0], parts[:, 1]))

    def field_and_log_det(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Both at once, for a family in which they share their work."""
        return self(x), self.log_det(x)

    def slope_at_infinity(self) -> float:
        """The largest |Im φ|/|Re φ| far from the origin, with lengths as the Gaussian action measures them.

        The Gaussian decay survives below 1, and the integral diverges above. 0 where Im φ is bounded.
        A family that does not say is not trusted.
        """
        return math.inf

    def contour(self) -> Contour:
        """The present map in double precision. Further training does not change it."""
        return AutogradContour(self)

    def frozen(self) -> Self:
        """A copy in double precision that needs no gradients and shares the action."""
        return copy.deepcopy(self, {id(self.action): self.action}).double().requires_grad_(False)


class AutogradContour:
    """Any network as a contour: gradients are pulled back by automatic differentiation."""

    def __init__(self, network: Network) -> None:
        self.network = network.frozen()

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        with torch.enable_grad():
            coordinates = torch.tensor(x, requires_grad=True)
            field = self.network(coordinates)

        def pull_back(gradient: ComplexArray) -> RealArray:
            # For a real loss, PyTorch's gradient in a complex tensor is the conjugate of dS/dφ.
            seed = torch.from_numpy(np.conj(gradient))
            return torch.autograd.grad(field, coordinates, seed, retain_graph=True)[0].numpy()

        return field.detach().numpy(), pull_back

    def log_det(self, x: RealArray) -> ComplexArray:
        with torch.no_grad():
            return self.network.log_det(torch.tensor(x)).numpy()


def complex_log_det(matrices: Tensor) -> Tensor:
    sign, log_modulus = torch.linalg.slogdet(matrices)
    return torch.complex(log_modulus, sign.angle())
