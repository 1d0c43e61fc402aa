"""The `training` and `trainer` config groups."""

import re
from dataclasses import dataclass

from learnifold.errors import InputError
from learnifold.settings.checks import (
    require_choice,
    require_count,
    require_flag,
    require_fraction,
    require_positive,
)

OBJECTIVES = ("flow", "power")
USUAL_BATCH = 256


@dataclass(frozen=True)
class TrainingSettings:
    """How to train a network.

    Attributes:
        objective: `flow` fits Im φ of flowed configurations. `power` raises Σ itself, on persistent chains.
        epochs: Passes over the augmented training set. An interrupted run resumes from the last whole one.
        steps_per_epoch: The Adam steps of an epoch under `power`, which has no training set.
        batch_size: Configurations per Adam step. Under `power`, the number of chains, which None
            leaves to the family.
        learning_rate: Adam's step size at the start.
        anneal: Let the step size fall to zero along a cosine.
        standardize: Fit the targets in units of their spread about their mean.
        reflection: Augment by φ → −φ* as well as by the temporal shifts.
        validation_fraction: The share of flowed configurations held out, before any augmenting.
        checks: Short HMC runs that measure Σ, spread evenly over the epochs.
        check_trajectories: The length of each.
    """

    objective: str = "flow"
    epochs: int = 4
    steps_per_epoch: int = 50
    batch_size: int | None = USUAL_BATCH
    learning_rate: float = 3e-3
    anneal: bool = True
    standardize: bool = True
    reflection: bool = True
    validation_fraction: float = 0.1
    checks: int = 4
    check_trajectories: int = 8000

    def __post_init__(self) -> None:
        require_choice("training.objective", self.objective, OBJECTIVES)
        require_count("training.epochs", self.epochs)
        require_count("training.steps_per_epoch", self.steps_per_epoch)
        if self.batch_size is not None:
            require_count("training.batch_size", self.batch_size)
        require_positive("training.learning_rate", self.learning_rate)
        require_flag("training.anneal", self.anneal)
        require_flag("training.standardize", self.standardize)
        require_flag("training.reflection", self.reflection)
        require_fraction("training.validation_fraction", self.validation_fraction)
        require_count("training.checks", self.checks, minimum=0)
        require_count("training.check_trajectories", self.check_trajectories)


@dataclass(frozen=True)
class TrainerSettings:
    """Arguments of Lightning's Trainer, under its names.

    Attributes:
        max_epochs: If given, it replaces training.epochs.
        min_epochs: No callback stops the fit before this many.
        max_steps: Stop after this many optimiser steps; -1 for no limit.
        max_time: Stop after "DD:HH:MM:SS" on the clock. The weights then depend on the machine's speed.
        gradient_clip_val: Clip gradients to this size. Training on Σ clips their norm to 1 in any case.
        gradient_clip_algorithm: `norm` or `value`.
        accumulate_grad_batches: Batches per optimiser step.
        limit_train_batches: The batches of an epoch that are used: a count, or a share such as 0.5.
        check_val_every_n_epoch: Epochs between the scores on held-out data.
        log_every_n_steps: How often callbacks that log single steps do so.
        detect_anomaly: Name the operation that first gives a NaN gradient. It is slow.
    """

    max_epochs: int | None = None
    min_epochs: int | None = None
    max_steps: int = -1
    max_time: str | None = None
    gradient_clip_val: float | None = None
    gradient_clip_algorithm: str = "norm"
    accumulate_grad_batches: int = 1
    limit_train_batches: int | float = 1.0
    check_val_every_n_epoch: int = 1
    log_every_n_steps: int = 50
    detect_anomaly: bool = False

    def __post_init__(self) -> None:
        for key in ("max_epochs", "min_epochs"):
            if getattr(self, key) is not None:
                require_count(f"trainer.{key}", getattr(self, key))
        for key in ("accumulate_grad_batches", "check_val_every_n_epoch", "log_every_n_steps"):
            require_count(f"trainer.{key}", getattr(self, key))
        if self.max_steps != -1:
            require_count("trainer.max_steps", self.max_steps)
        if self.max_time is not None and not re.fullmatch(r"\d+(:\d+){3}", str(self.max_time)):
            raise InputError(f'trainer.max_time must read "DD:HH:MM:SS", in quotes; got {self.max_time!r}.')
        if self.gradient_clip_val is not None:
            require_positive("trainer.gradient_clip_val", self.gradient_clip_val)
        require_choice("trainer.gradient_clip_algorithm", self.gradient_clip_algorithm, ("norm", "value"))
        if isinstance(self.limit_train_batches, float):
            require_fraction("trainer.limit_train_batches", self.limit_train_batches, allow_one=True)
        else:
            require_count("trainer.limit_train_batches", self.limit_train_batches)
        require_flag("trainer.detect_anomaly", self.detect_anomaly)
