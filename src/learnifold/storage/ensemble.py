"""ensemble.h5: the chains of a sampling run, and all that is needed to go on with them."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from learnifold.arrays import BoolArray, ComplexArray, RealArray
from learnifold.errors import InputError
from learnifold.sampling.records import Block, Chains
from learnifold.storage.formats import Format
from learnifold.storage.growing_file import GrowingFile
from learnifold.storage.summary import plain
from learnifold.system import System

ENSEMBLE = Format("learnifold-ensemble", 1)
ENSEMBLE_NAME = "ensemble.h5"
_HISTORY = ("phase", "action", "log_det", "accepted")


@dataclass(frozen=True)
class Header:
    """How an ensemble was made. Each field is a JSON attribute of the file.

    Attributes:
        settings: The config keys as they were given.
        contour: What was chosen: its name, description, zero_mode and charge_share, and how to rebuild it.
        notes: The baselines and warnings from before the run, for its summary.
    """

    system: System
    settings: dict[str, Any]
    contour: dict[str, Any]
    notes: dict[str, Any]


@dataclass(frozen=True)
class State:
    """Where a run stands after its last stored sweep.

    Attributes:
        every: Sweeps between stored fields.
        sums: The running sums of the measurements.
    """

    chains: Chains
    every: int
    sampling_cpu_seconds: float
    measuring_cpu_seconds: float
    sums: Mapping[str, np.ndarray]


class EnsembleWriter:
    """Starts the file at `path` or extends it. Readers see nothing new until `save`."""

    def __init__(self, path: Path, header: Header) -> None:
        self._file = GrowingFile(path, (*_HISTORY, "field_sweeps", "fields"))
        entries = {**vars(header), "system": header.system.to_dict()}
        self._attributes = {**ENSEMBLE.stamp(), **{k: json.dumps(plain(v)) for k, v in entries.items()}}

    def append(self, first_sweep: int, block: Block) -> None:
        for name in _HISTORY:
            self._file.append(name, getattr(block, name))
        self._file.append("field_sweeps", first_sweep + block.kept)
        self._file.append("fields", block.fields)

    def save(self, state: State) -> None:
        numbers = {
            key: getattr(state, key) for key in ("every", "sampling_cpu_seconds", "measuring_cpu_seconds")
        }
        for name, value in {**self._attributes, **numbers, "steps": state.chains.steps}.items():
            self._file.set_attribute(name, value)
        self._file.replace("state/x", state.chains.x)
        for group, arrays in (("evaluated", state.chains.evaluated), ("sums", state.sums)):
            for name, array in arrays.items():
                self._file.replace(f"state/{group}/{name}", array)
        self._file.publish()

    def close(self) -> None:
        """Drops what was appended since the last `save`."""
        self._file.discard()


class Ensemble:
    """Reads ensemble.h5 as a StoredEnsemble. A run may go on adding sweeps meanwhile."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        with self._reading() as file:
            ENSEMBLE.check(file.attrs, path)
            entries = {key: json.loads(file.attrs[key]) for key in Header.__dataclass_fields__}
            self.system = System.from_dict(entries.pop("system"))
            self.header = Header(self.system, **entries)
            settings, contour = self.header.settings, self.header.contour
            self.zero_mode: str = contour["zero_mode"]
            self.charge_share: float = contour["charge_share"]
            self.thin: int = settings["hmc"]["thin"]
            self.stream = f"seed={settings['seed']} replica={settings['replica']}"
            self.sweeps, self.chains = file["phase"].shape
            self.field_sweeps = file["field_sweeps"][:]
            self.steps = int(file.attrs["steps"])
            self.sampling_cpu_seconds = float(file.attrs["sampling_cpu_seconds"])
            if file["accepted"].shape != file["phase"].shape or len(file["fields"]) != len(self.field_sweeps):
                raise KeyError("its datasets differ in length")

    def history(self, start: int, stop: int) -> tuple[RealArray, BoolArray]:
        with self._reading() as file:
            return file["phase"][start:stop], file["accepted"][start:stop]

    def fields(self, start: int, stop: int) -> ComplexArray:
        with self._reading() as file:
            return file["fields"][start:stop]

    def state(self) -> State:
        with self._reading() as file:
            sums = file["state/sums"]
            evaluated = {name: dataset[:] for name, dataset in file["state/evaluated"].items()}
            return State(
                chains=Chains(file["state/x"][:], len(file["phase"]), self.steps, evaluated),
                every=int(file.attrs["every"]),
                sampling_cpu_seconds=self.sampling_cpu_seconds,
                measuring_cpu_seconds=float(file.attrs["measuring_cpu_seconds"]),
                sums={f"{part}/{key}": sums[part][key][:] for part in sums for key in sums[part]},
            )

    @contextmanager
    def _reading(self) -> Iterator[h5py.File]:
        if not self.path.is_file():
            raise InputError(f"There is no ensemble at {self.path}.")
        try:
            with h5py.File(self.path, "r", rdcc_nbytes=0) as file:
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{self.path} is cut off, damaged or not an ensemble: {error}") from None
