"""Runs Lightning's Trainer quietly and reproducibly, and leaves the process as it was."""

import logging
import signal
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pytorch_lightning import Callback, LightningDataModule, Trainer
from pytorch_lightning.callbacks import ModelCheckpoint
from pytorch_lightning.loggers.logger import DummyLogger, Logger
from pytorch_lightning.plugins import TorchCheckpointIO
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities import rank_zero_only
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException

from learnifold.errors import InputError, Terminated
from learnifold.parallel import one_thread
from learnifold.settings.training import TrainerSettings
from learnifold.storage.checkpoint import UNFINISHED, load_checkpoint, write_archive
from learnifold.training.callbacks import MetricsHook, ReportMetrics, StopOnDivergence
from learnifold.training.module import ContourModule


def fit(
    module: ContourModule,
    data: LightningDataModule | None = None,
    settings: TrainerSettings = TrainerSettings(),
    *,
    callbacks: Sequence[Callback] = (),
    logger: Logger | None = None,
    on_metrics: MetricsHook | None = None,
    folder: Path | None = None,
) -> None:
    """Trains `module.network` in place.

    Args:
        folder: Gets last.ckpt after each epoch. If that file holds a fit already, this one goes on from it.
    """
    callbacks, start = [StopOnDivergence(), *callbacks], None
    if on_metrics is not None:
        callbacks.append(ReportMetrics(on_metrics))
    if folder is not None:
        last = folder / UNFINISHED
        start = last if last.exists() and load_checkpoint(last).trainer is not None else None
        # Without a monitor the mode has no effect, but it tells this callback from a user's ModelCheckpoint.
        options: dict[str, Any] = {"mode": "max", "enable_version_counter": False}
        callbacks.append(ModelCheckpoint(folder, last.stem, save_on_train_epoch_end=True, **options))
    flags: dict[str, Any] = asdict(settings) | {"max_epochs": settings.max_epochs or module.settings.epochs}
    with one_thread(), _lightning_on_its_own(), _plain_failures():
        trainer = Trainer(
            **flags,
            accelerator="cpu",
            devices=1,
            callbacks=callbacks,
            logger=logger or DummyLogger(),
            enable_checkpointing=any(isinstance(callback, ModelCheckpoint) for callback in callbacks),
            # Under Slurm, Lightning would take over the job's signals, and resume from any hpc_ckpt_N.ckpt in
            # its root folder.
            plugins=[_WholeFiles(), LightningEnvironment()],
            default_root_dir=(folder or Path()) / "lightning",
            enable_progress_bar=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
        )
        trainer.fit(module, datamodule=data, ckpt_path=start, weights_only=True)


def checked_callbacks(callbacks: Sequence[Callback] | Mapping[str, Callback]) -> list[Callback]:
    given = callbacks.values() if isinstance(callbacks, Mapping) else callbacks
    listed = list(given) if isinstance(callbacks, Mapping | list | tuple) else [callbacks]
    for callback in listed:
        if not isinstance(callback, Callback):
            raise InputError(f"callbacks must be instances of pytorch_lightning.Callback; got {callback!r}.")
    return listed  # type: ignore[return-value]


class _WholeFiles(TorchCheckpointIO):
    """Lightning's writer goes through /tmp, so a kill while it copies to another disk would cut the file."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        write_archive(Path(path), checkpoint)


@contextmanager
def _lightning_on_its_own() -> Iterator[None]:
    """Hides Lightning's advice on devices and workers, and lets it log whichever task of a job this is."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    decorator: Any = rank_zero_only
    levels, rank = [logger.level for logger in loggers], decorator.rank
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"(pytorch_lightning|lightning_fabric)\.")
        try:
            decorator.rank = 0
            for logger in loggers:
                logger.setLevel(logging.ERROR)
            yield
        finally:
            decorator.rank = rank
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


@contextmanager
def _plain_failures() -> Iterator[None]:
    """Lightning answers Ctrl-C by ignoring it from then on and exiting, and SIGTERM by exiting with code 0.

    Here both end in a KeyboardInterrupt, which has the attribute `signal` if it stands for SIGTERM. Settings
    that Lightning refuses end in an InputError.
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
    except (MisconfigurationException, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not str(error).startswith(
            ("Early stopping", "Found more than")
        ):
            raise
        raise InputError(f"Lightning refuses the trainer or callbacks settings. {error}") from None
