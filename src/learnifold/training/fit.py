"""Runs Lightning's trainer quietly and reproducibly, with its state and its metrics handed to the caller."""

import logging
import math
import signal
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from pytorch_lightning import Callback, LightningDataModule, LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint
from pytorch_lightning.loggers import Logger
from pytorch_lightning.plugins import CheckpointIO
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import SIGTERMException

from learnifold.errors import LearnifoldError, Terminated
from learnifold.training.module import ContourModule

MetricsHook = Callable[[dict[str, float], int], None]
TrainerState = dict[str, Any]


def fit(
    module: ContourModule,
    data: LightningDataModule | None = None,
    *,
    callbacks: Sequence[Callback] = (),
    on_metrics: MetricsHook | None = None,
    on_state: Callable[[TrainerState], None] | None = None,
    state: TrainerState | None = None,
) -> None:
    """Trains `module.network` in place, on one thread, so that the result does not depend on the cores.

    Args:
        on_metrics: Gets all that is logged, with the number of optimiser steps done.
        on_state: Gets the trainer's state after each epoch. It holds only tensors and plain types.
        state: One such state, to go on from.
    """
    torch.set_num_threads(1)
    with _quiet_lightning(), _plain_interrupts():
        trainer = Trainer(
            accelerator="cpu",
            devices=1,
            max_epochs=module.settings.epochs,
            callbacks=[_StopOnDivergence(), *callbacks, _SaveEachEpoch()],
            logger=_HookLogger(on_metrics),
            # Naming the environment stops Lightning from taking over the signals of a Slurm job.
            plugins=[_HandedOverState(on_state, state), LightningEnvironment()],
            enable_progress_bar=False,
            enable_model_summary=False,
            inference_mode=False,
            num_sanity_val_steps=0,
        )
        trainer.fit(module, datamodule=data, ckpt_path=None if state is None else _STATE)


_STATE = "trainer-state"


class _StopOnDivergence(Callback):
    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if not all(weights.isfinite().all() for weights in module.parameters()):
            raise LearnifoldError(
                "The training diverged: the weights are not finite. Lower training.learning_rate."
            )


class _SaveEachEpoch(Checkpoint):
    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        trainer.save_checkpoint(_STATE)


class _HandedOverState(CheckpointIO):
    """Keeps Lightning off the disk, so that stored files have this project's format alone."""

    def __init__(self, on_state: Callable[[TrainerState], None] | None, state: TrainerState | None) -> None:
        self.on_state, self.state = on_state, state

    def save_checkpoint(self, checkpoint: TrainerState, path: Any, storage_options: Any = None) -> None:
        if self.on_state is not None:
            self.on_state(checkpoint)

    def load_checkpoint(self, path: Any, map_location: Any = None, weights_only: Any = None) -> TrainerState:
        return dict(self.state or {})

    def remove_checkpoint(self, path: Any) -> None:
        pass


class _HookLogger(Logger):
    name = "learnifold"
    version = 0

    def __init__(self, hook: MetricsHook | None) -> None:
        super().__init__()
        self.hook = hook

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        if self.hook is not None:
            self.hook(
                {key: float(value) for key, value in metrics.items() if math.isfinite(value)}, step or 0
            )

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        pass


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Hides Lightning's advice on devices, workers and logging intervals, none of which applies here."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"(pytorch_lightning|lightning_fabric)\.")
        try:
            for logger in loggers:
                logger.setLevel(logging.ERROR)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


@contextmanager
def _plain_interrupts() -> Iterator[None]:
    """Lightning answers Ctrl-C by ignoring it from then on and exiting, and SIGTERM by exiting with code 0.

    Here both end in a KeyboardInterrupt, which has the attribute `signal` if it stands for SIGTERM.
    """
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SIGTERMException:
        raise Terminated from None
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, handler)
        raise stop.__context__ from None
