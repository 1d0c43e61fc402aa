"""Flowed configurations as batches of (Re φ, Im φ), augmented by the symmetries of the action."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import torch
from pytorch_lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader, TensorDataset

from learnifold.action import Hubbard
from learnifold.flow import FlowData, training_data
from learnifold.settings.flow import FlowSettings
from learnifold.settings.training import USUAL_BATCH, TrainingSettings
from learnifold.storage.flow_data import cached_training_data

Batch = tuple[Tensor, Tensor]


class FlowDataModule(LightningDataModule):
    """Flows Gaussian fields in `prepare_data`, and splits them in `setup`.

    The split comes before the augmenting, so that no image of a held-out configuration is trained on.

    Args:
        settings: Of these it reads `batch_size`, `reflection` and `validation_fraction`.
        cache: A folder in which to keep the flowed fields for other runs.

    Attributes:
        training_fields, validation_fields: After `setup`, the two sets [n, nt, columns], before augmenting.
    """

    training_fields: Tensor
    validation_fields: Tensor

    def __init__(
        self,
        action: Hubbard,
        flow: FlowSettings = FlowSettings(),
        settings: TrainingSettings = TrainingSettings(),
        seed: int = 0,
        *,
        cache: str | Path | None = None,
        progress: bool = False,
    ) -> None:
        super().__init__()
        self.action, self.flow, self.settings, self.seed = action, flow, settings, seed
        self.cache, self.progress = cache, progress

    @cached_property
    def flowed(self) -> FlowData:
        if self.cache is None:
            return training_data(self.action, self.flow, self.seed, progress=self.progress)
        cache = Path(self.cache).expanduser()
        return cached_training_data(self.action, self.flow, self.seed, cache, progress=self.progress)

    def prepare_data(self) -> None:
        _ = self.flowed

    def setup(self, stage: str | None = None) -> None:
        fields = self.flowed.fields
        order = np.random.default_rng([self.seed, 0]).permutation(len(fields))
        held_out = min(max(1, round(self.settings.validation_fraction * len(fields))), len(fields) - 1)
        shuffled = torch.from_numpy(fields[order]).to(torch.complex64)
        self.validation_fields, self.training_fields = shuffled[:held_out], shuffled[held_out:]

    def train_dataloader(self) -> "AugmentedBatches":
        fields = self.training_fields
        if self.settings.reflection:
            fields = torch.cat([fields, reflect(fields, self.action.system.nx)])
        return AugmentedBatches(fields, self.settings.batch_size or USUAL_BATCH, self._generator_of_epoch)

    def val_dataloader(self) -> DataLoader:
        fields = self.validation_fields
        # Without a generator of its own, a DataLoader draws from PyTorch's global one.
        return DataLoader(TensorDataset(fields.real, fields.imag), len(fields), generator=torch.Generator())

    def _generator_of_epoch(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 1, self.trainer.current_epoch if self.trainer else 0])


def reflect(fields: Tensor, nx: int) -> Tensor:
    """(φ, χ) → (−φ*, χ*), which conjugates the action and so maps a flowed manifold to itself."""
    return torch.cat([-fields[..., :nx], fields[..., nx:]], dim=-1).conj().resolve_conj()


class AugmentedBatches:
    """One pass over all temporal shifts of all `fields`, in an order drawn from `generator()`.

    A batch is gathered in one call, which is far quicker than a DataLoader's one call per item.
    """

    def __init__(self, fields: Tensor, batch_size: int, generator: Callable[[], np.random.Generator]) -> None:
        self.count, self.nt, self.columns = fields.shape
        self.batch_size, self.generator = batch_size, generator
        twice = torch.cat([fields, fields], dim=1)
        # Row 2·nt·k + t of these views is field k, shifted by t.
        size = self.nt * self.columns
        self.shifted = [
            part.contiguous().view(-1).unfold(0, size, self.columns) for part in (twice.real, twice.imag)
        ]

    def __len__(self) -> int:
        return math.ceil(self.count * self.nt / self.batch_size)

    def __iter__(self) -> Iterator[Batch]:
        order = self.generator().permutation(self.count * self.nt)
        for rows in torch.from_numpy(order + order // self.nt * self.nt).split(self.batch_size):
            real, imaginary = (
                part.index_select(0, rows).view(-1, self.nt, self.columns) for part in self.shifted
            )
            yield real, imaginary
