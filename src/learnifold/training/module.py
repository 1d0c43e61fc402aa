"""What the LightningModules of all objectives share."""

from typing import Any

import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.utilities.types import OptimizerLRScheduler

from learnifold.contours.network import Network
from learnifold.settings.training import TrainingSettings
from learnifold.storage.checkpoint import CHECKPOINT, Checkpoint, checkpoint_entries
from learnifold.training.decay import decay_warnings


class ContourModule(LightningModule):
    """Trains `network` with Adam. An objective adds its `training_step`.

    A checkpoint that any Trainer saves of it describes the network and its system, so `sample` takes it.
    """

    def __init__(self, network: Network, settings: TrainingSettings) -> None:
        super().__init__()
        self.network = network
        self.settings = settings

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.Adam(self.network.parameters(), lr=self.settings.learning_rate, fused=True)
        if not self.settings.anneal:
            return optimizer
        steps = int(self.trainer.estimated_stepping_batches)
        scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": scheduler, "interval": "step"}}

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if checkpoint.get("format") != CHECKPOINT.name:  # Under `train`, a callback has said more already.
            warnings = decay_warnings(self.network, self.network.slope_at_infinity(), self.settings)
            checkpoint |= checkpoint_entries(Checkpoint(self.network, warnings=warnings))
