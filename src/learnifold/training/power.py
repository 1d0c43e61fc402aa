"""Training on the statistical power Σ itself."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from pytorch_lightning.core.optimizer import LightningOptimizer
from torch import Tensor, nn

from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.network import Network
from learnifold.contours.protocol import Contour
from learnifold.errors import LearnifoldError
from learnifold.sampling import Sampler
from learnifold.sampling.records import Chains
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.training import TrainingSettings
from learnifold.training.module import ContourModule

_STREAM = 3_000_000
"""Apart from the streams of the checks, of the fresh runs, and of the replicas of a sampling run."""
_LARGEST_GRADIENT = 1.0
"""A field next to a zero of the determinant has an unbounded gradient."""
_MOMENT = 1.5
_MEMORY, _LARGEST_RISE = 0.95, 3.0
"""Of the running mean by which the `guided_loss` is divided, so that its gradient keeps its size."""


def power_loss(network: Network, x: Tensor) -> tuple[Tensor, float]:
    """A number whose gradient in the weights estimates that of −log Σ, and an estimate of Σ.

    Z does not depend on the contour, so with S_eff = S(φ(x)) − log det J(x),

        −∇ log Σ = ∇ log ∫|e^{−S_eff}| dx = −⟨∇ Re S_eff⟩.

    The same invariance gives ⟨e^{iθ} ∇S_eff⟩ = 0. Adding Σ times this lowers the noise, to nothing as Σ → 1.

    Args:
        x: Draws from e^{−Re S} on the network's contour. They are reweighted here.
    """
    action, log_det, to_first_order = _evaluate(network, x)
    weights = log_det.real.double().softmax(0)
    phases = torch.exp(1j * (log_det - action).imag)
    power = weights @ phases.real
    # Each field gets the Σ of the others: its own phase in that factor would bias the sum.
    of_others = ((power - weights * phases.real) / (1 - weights + 1e-9)).clamp(0, 1)
    return -weights @ ((1 - of_others * phases) * to_first_order).real, float(power)


def guided_loss(network: Network, guide: Contour, x: Tensor) -> tuple[Tensor, float, float]:
    """A number with the gradient of ⟨ρ^p⟩/p, that mean itself, and an estimate of Σ.

    ρ is the modulus of the contour's weight over the `guide`'s, from which `x` is drawn. ⟨ρ⟩ is 1 over the
    gain in Σ, and errors go as √⟨ρ²⟩. A p between 1 and 2 serves both, and its gradient is not too noisy.
    """
    action, log_det, to_first_order = _evaluate(network, x)
    drawn = network.action.action(guide.embed(x.double().numpy())[0]).real
    weights = torch.exp(log_det - action + torch.from_numpy(drawn))
    moments = weights.abs() ** _MOMENT
    power = weights.real.sum() / weights.abs().sum()
    return -(moments * to_first_order.real).mean(), float(moments.mean()), float(power)


def _evaluate(network: Network, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """S and log det J as constants, and a number with the gradient of S_eff in the weights."""
    field, log_det = network.field_and_log_det(x)
    action, gradient = map(torch.from_numpy, network.action.evaluate(field.detach().numpy()))
    return action, log_det.detach(), (gradient * field).sum((1, 2)) - log_det


class PowerModule(ContourModule):
    """Raises Σ by gradient steps, with one trajectory of `settings.batch_size` persistent chains before each.

    The chains run on the network's guide, or else on its contour without the Jacobian. So that is computed
    once per field, with its gradient. Each epoch logs their `training_statistical_power` and
    `training_acceptance`.
    """

    def __init__(
        self,
        network: Network,
        settings: TrainingSettings | None = None,
        hmc: HmcSettings | None = None,
        seed: int = 0,
    ) -> None:
        settings, hmc = settings or TrainingSettings("power", batch_size=None), hmc or HmcSettings()
        super().__init__(network.float(), settings)
        chains = settings.batch_size or network.training_chains
        self.hmc, self.seed = replace(hmc, chains=chains, thin=1), seed
        self._chains: Chains | None = None
        self._scale = 1.0
        self._records: list[tuple[float, float]] = []

    def train_dataloader(self) -> range:
        return range(self.settings.steps_per_epoch)

    def training_step(self, batch: int) -> Tensor:
        guide = self.network.guide
        contour = guide or _WithoutJacobian(self.network.contour())
        sampler = Sampler(self.network.action, contour, self.hmc, self.seed, _STREAM)
        chains, block = sampler.advance(self._chains or sampler.start(), sweeps=1)
        self._chains = Chains(chains.x, chains.sweep, chains.steps)
        x = torch.from_numpy(chains.x).float()
        if guide is None:
            loss, power = power_loss(self.network, x)
        else:
            loss, moment, power = guided_loss(self.network, guide, x)
            self._scale += (1 - _MEMORY) * (min(moment, _LARGEST_RISE * self._scale) - self._scale)
            loss = loss / self._scale
        if not loss.isfinite():
            raise LearnifoldError(
                f"Training on Σ diverged at step {self.global_step + 1}. Lower training.learning_rate."
            )
        self._records.append((power, float(block.accepted.mean())))
        return loss

    def on_before_optimizer_step(self, optimizer: LightningOptimizer | torch.optim.Optimizer) -> None:
        nn.utils.clip_grad_norm_(self.network.parameters(), _LARGEST_GRADIENT)

    def on_train_batch_end(self, outputs: Any, batch: int, index: int) -> None:
        """Not at the end of the epoch, where the callbacks come first and would miss these."""
        if self.trainer.is_last_batch:
            power, acceptance = np.mean(self._records, axis=0).tolist()
            self._records.clear()
            metrics = {"training_statistical_power": power, "training_acceptance": acceptance}
            self.log_dict(metrics, on_step=False, on_epoch=True, batch_size=1)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        if self._chains is not None:
            x, sweep, steps = torch.from_numpy(self._chains.x), self._chains.sweep, self._chains.steps
            checkpoint["chains"] = {"x": x, "sweep": sweep, "steps": steps, "scale": self._scale}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        chains = checkpoint["chains"]
        self._chains = Chains(chains["x"].numpy(), chains["sweep"], chains["steps"])
        self._scale = chains.get("scale", 1.0)


class _WithoutJacobian:
    def __init__(self, contour: Contour) -> None:
        self.embed = contour.embed

    def log_det(self, x: RealArray) -> ComplexArray:
        return np.zeros(len(x), dtype=complex)
