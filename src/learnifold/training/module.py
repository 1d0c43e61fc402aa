"""What the LightningModules of all objectives share."""

import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.utilities.types import OptimizerLRScheduler

from learnifold.contours.network import Network
from learnifold.settings.training import TrainingSettings


class ContourModule(LightningModule):
    """Trains `network` with Adam. An objective adds its `training_step`."""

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
