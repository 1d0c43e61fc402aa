"""The paper's network."""

import math

import torch
from torch import Tensor, nn

from learnifold.action import Hubbard
from learnifold.contours.network import Network
from learnifold.settings.model import ModelSettings


class DenseNetwork(Network):
    """φ = x + i·(W₂ softplus(W₁ x + b₁) + b₂), with x read as one spacetime vector."""

    def __init__(self, action: Hubbard, settings: ModelSettings) -> None:
        super().__init__(action, settings)
        size = math.prod(action.shape)
        self.hidden = nn.Linear(size, settings.width or 2 * size)
        self.output = nn.Linear(self.hidden.out_features, size)

    def forward(self, x: Tensor) -> Tensor:
        return torch.complex(x, self.output(nn.functional.softplus(self.hidden(x.flatten(1)))).view_as(x))
