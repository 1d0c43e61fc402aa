"""The progress bar of a fit."""

from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer

from learnifold.progress import progress_bar

_SHOWN = {"validation_r2": "R²", "check_statistical_power": "Σ"}


class ProgressBar(Callback):
    """One bar for all epochs, with the latest R² and Σ."""

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        total = int(trainer.estimated_stepping_batches)
        self._bar = progress_bar("train", total, "step", enabled=True, done=trainer.global_step)

    def on_train_batch_end(self, trainer: Trainer, *step: Any) -> None:
        self._bar.update()

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        metrics = trainer.callback_metrics
        shown = {label: f"{metrics[key]:.3f}" for key, label in _SHOWN.items() if key in metrics}
        self._bar.set_postfix(shown, refresh=False)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._bar.close()

    def on_exception(self, trainer: Trainer, module: LightningModule, exception: BaseException) -> None:
        if hasattr(self, "_bar"):
            self._bar.close()
