"""The paper's training: fit the network to flowed configurations."""

from typing import Any

import torch
from torch import Tensor, nn

from learnifold.contours.network import Network
from learnifold.errors import InputError
from learnifold.settings.training import TrainingSettings
from learnifold.training.flow_data_module import Batch, FlowDataModule
from learnifold.training.module import ContourModule


class SupervisedModule(ContourModule):
    """Minimises the smooth L1 distance between Im φ of the contour and of the data, at equal Re φ.

    It logs `training_loss`, and on held-out data `validation_loss` and

        validation_r2 = 1 − Σ(prediction − target)² / Σ(target − its mean)²,

    which is 0 for the best constant and 1 for a perfect fit.

    Args:
        settings: Of these it reads `learning_rate`, `anneal` and `standardize`.
        untrained: Whether the network may still be adapted to the mean and spread of the targets. Pass False
            with one from a checkpoint.
    """

    def __init__(
        self, network: Network, settings: TrainingSettings = TrainingSettings(), *, untrained: bool = True
    ) -> None:
        super().__init__(network.float(), settings)
        self.untrained, self.spread = untrained, 1.0
        self._losses: list[float] = []

    def setup(self, stage: str) -> None:
        data = self.trainer.datamodule  # type: ignore[attr-defined]
        if not isinstance(data, FlowDataModule):
            raise InputError(
                "A SupervisedModule needs its data: call trainer.fit(module, FlowDataModule(…))."
            )
        if repr(data.action) != repr(self.network.action):
            raise InputError(f"The network is for {self.network.action!r}, but the data for {data.action!r}.")
        mean, self.spread = _mean_and_spread(data.training_fields.imag)
        if not self.settings.standardize:
            mean, self.spread = torch.zeros_like(mean), 1.0
        if self.untrained and stage == "fit":
            self.network.adapt_to_targets(mean, self.spread)
            self.untrained = False

    def residual(self, batch: Batch) -> Tensor:
        real, imaginary = batch
        x = real
        if not self.network.keeps_real_part:
            with torch.no_grad():
                for _ in range(2):  # Re φ(x) is close to x, so this converges quickly to Re φ(x) = real.
                    x = x + real - self.network(x).real
        return self.network(x).imag - imaginary

    def loss(self, residual: Tensor) -> Tensor:
        return nn.functional.smooth_l1_loss(residual / self.spread, torch.zeros_like(residual))

    def training_step(self, batch: Batch) -> Tensor:
        loss = self.loss(self.residual(batch))
        self._losses.append(loss.item())  # A call of self.log would take longer than the step.
        return loss

    def on_train_batch_end(self, outputs: Any, batch: Batch, index: int) -> None:
        """Not at the end of the epoch, where the callbacks come first and would miss it."""
        if index + 1 == self.trainer.num_training_batches:
            loss = sum(self._losses) / len(self._losses)
            self.log("training_loss", loss, on_step=False, on_epoch=True, batch_size=1)
            self._losses.clear()

    def validation_step(self, batch: Batch) -> None:
        loss, r2 = self._scores(batch)
        self.log_dict({"validation_loss": loss, "validation_r2": r2}, batch_size=len(batch[0]))

    def r2(self, fields: Tensor) -> float:
        with torch.no_grad():
            return float(self._scores((fields.real, fields.imag))[1])

    def _scores(self, batch: Batch) -> tuple[Tensor, Tensor]:
        residual = self.residual(batch)
        return self.loss(residual), 1 - residual.square().mean() / _mean_and_spread(batch[1])[1] ** 2


def _mean_and_spread(targets: Tensor) -> tuple[Tensor, float]:
    """The mean of each column, and the root mean square about it, which is kept above rounding noise."""
    mean = targets.mean(dim=(0, 1))
    return mean, max(float((targets - mean).square().mean().sqrt()), 1e-6)
