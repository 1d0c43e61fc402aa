"""The callbacks that `train` adds to a fit, besides the checks of Σ and Lightning's own."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer

from learnifold.errors import LearnifoldError
from learnifold.progress import progress_bar
from learnifold.simd.compiler import working_seconds
from learnifold.storage.checkpoint import Checkpoint, checkpoint_entries

MetricsHook = Callable[[dict[str, float], int], None]

_SHOWN = {"validation_r2": "R²", "check_statistical_power": "Σ", "check_gain": "gain"}


class RunRecord(Callback):
    """Adds to each checkpoint what `train` needs to resume: `run`, the CPU time so far, and an early stop.

    The classes of the user's `callbacks` are noted to compare them with those of a resumed run, and no more.

    Attributes:
        warnings: Whether the fit began with other callbacks.
    """

    def __init__(self, run: Checkpoint, callbacks: Sequence[Callback]) -> None:
        self.run, earlier = run, run.trainer or {}
        self._began = working_seconds() - earlier.get("cpu_seconds", 0.0)
        now = sorted(type(callback).__name__ for callback in callbacks)
        self._kinds = earlier.get("callback_kinds", []) if earlier else now
        before, after = (", ".join(kinds) or "none" for kinds in (self._kinds, now))
        self.warnings = (before != after) * [
            f"This training began with other callbacks ({before}) than it was resumed with ({after}), so its "
            "weights may differ from those of an unbroken run. Checkpoints store no code: give the same "
            "callbacks when resuming."
        ]

    @property
    def cpu_seconds(self) -> float:
        return working_seconds() - self._began

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint |= checkpoint_entries(self.run)
        checkpoint.update(
            cpu_seconds=self.cpu_seconds, callback_kinds=self._kinds, stopped=trainer.should_stop
        )

    def on_load_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        trainer.should_stop = checkpoint.get("stopped", False)


class StopOnDivergence(Callback):
    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if not all(weights.isfinite().all() for weights in module.parameters()):
            raise LearnifoldError(
                "The training diverged: the weights are not finite. Lower training.learning_rate."
            )


class ReportMetrics(Callback):
    """Calls `hook` after each epoch, with what it logged and the number of optimiser steps so far."""

    def __init__(self, hook: MetricsHook) -> None:
        self.hook = hook
        self._seen: dict[str, Any] = {}

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        # Lightning keeps a metric's last tensor through the epochs that do not log it.
        new = {
            key: value for key, value in trainer.callback_metrics.items() if value is not self._seen.get(key)
        }
        self._seen |= new
        self.hook(
            {key: float(value) for key, value in new.items() if math.isfinite(value)}, trainer.global_step
        )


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
