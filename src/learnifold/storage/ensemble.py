"""ensemble.h5: the chains of a sampling run, and all that is needed to go on with them."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from learnifold.arrays import BoolArray
from learnifold.errors import InputError
from learnifold.phases import Phases
from learnifold.sampling.counts import COLUMNS, MoveCounts
from learnifold.sampling.records import Block, Chains
from learnifold.storage.consistency import inconsistency
from learnifold.storage.formats import Format
from learnifold.storage.growing_file import GrowingFile
from learnifold.storage.locks import read_hdf5
from learnifold.storage.summary import plain
from learnifold.system import System

ENSEMBLE = Format("learnifold-ensemble", 2)
ENSEMBLE_NAME = "ensemble.h5"
_HISTORY = ("phase", "action", "log_det", "accepted")


@dataclass(frozen=True)
class Header:
    """How an ensemble was made. Each field is a JSON attribute of the file.

    Attributes:
        settings: The config keys as they were given.
        contour: What was chosen: its name, description, zero_mode and charge_share, and how to rebuild it.
        notes: What its summary takes from before the run: warnings, baselines, and when it was resumed.
    """

    system: System
    settings: dict[str, Any]
    contour: dict[str, Any]
    notes: dict[str, Any]


@dataclass(frozen=True)
class State:
    """Where a run stands after its last stored sweep.

    Attributes:
        thin: Trajectories, or passes, of one chain in a sweep.
        every: Sweeps between stored fields.
        planned: The sweep at which the run is to end, or to look at its goal.
        sums: The running sums of the measurements.
    """

    chains: Chains
    thin: int
    every: int
    planned: int
    sampling_cpu_seconds: float
    measuring_cpu_seconds: float
    sums: Mapping[str, np.ndarray]


class EnsembleWriter:
    """Starts the file at `path` or extends it. Readers see nothing new until `save`."""

    def __init__(self, path: Path, header: Header) -> None:
        self._file = GrowingFile(path, (*_HISTORY, "field_sweeps", "fields"))
        entries = {**vars(header), "system": header.system.to_dict()}
        self._attributes = {**ENSEMBLE.stamp(), **{k: json.dumps(plain(v)) for k, v in entries.items()}}

    @property
    def shortest_interval(self) -> float:
        """Seconds between saves, below which saving would take much of the time."""
        return self._file.shortest_interval

    def append(self, first_sweep: int, block: Block) -> None:
        for name in _HISTORY:
            self._file.append(name, getattr(block, name))
        self._file.append("field_sweeps", first_sweep + block.kept)
        self._file.append("fields", block.fields)

    def save(self, state: State) -> None:
        chains, moves = state.chains, state.chains.moves
        assert moves is not None
        numbers = {key: value for key, value in vars(state).items() if key not in ("chains", "sums")}
        names = json.dumps({"names": moves.names, "essential": moves.essential})
        for name, value in {**self._attributes, **numbers, "steps": chains.steps, "moves": names}.items():
            self._file.set_attribute(name, value)
        evaluated = {name: array for name, array in chains.evaluated.items() if array.size}
        groups = {"evaluated": evaluated, "memory": chains.memory, "sums": state.sums}
        arrays = {f"state/{group}/{name}": a for group, parts in groups.items() for name, a in parts.items()}
        arrays |= {"state/x": chains.x, "state/moves": moves.sums}
        self._file.prune("state", arrays)
        for name, array in arrays.items():
            self._file.replace(name, array)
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
            self.thin = int(file.attrs.get("thin", settings["hmc"]["thin"]))
            self.stream = f"seed={settings['seed']} replica={settings['replica']}"
            self.sweeps, self.chains = file["phase"].shape
            self.is_reweighted = file["phase"].dtype.kind == "c"
            self.field_sweeps = file["field_sweeps"][:]
            self.steps = int(file.attrs["steps"])
            self.sampling_cpu_seconds = float(file.attrs["sampling_cpu_seconds"])
            self.measuring_cpu_seconds = float(file.attrs["measuring_cpu_seconds"])
            self.moves = self._moves(file)
            if problem := inconsistency(file):
                raise InputError(
                    f"{path} is inconsistent: {problem}. It may be a damaged copy; copy it again."
                )

    def history(self, start: int, stop: int) -> tuple[Phases, BoolArray]:
        with self._reading() as file:
            return file["phase"][start:stop], file["accepted"][start:stop]

    def fields(self, start: int, stop: int) -> np.ndarray:
        with self._reading() as file:
            return file["fields"][start:stop]

    def state(self) -> State:
        with self._reading() as file:
            evaluated, memory, sums = (_arrays(file, name) for name in ("evaluated", "memory", "sums"))
            x, sweep = file["state/x"][:], len(file["phase"])
            return State(
                chains=Chains(x, sweep, self.steps, evaluated, memory, self._moves(file)),
                thin=self.thin,
                every=int(file.attrs["every"]),
                planned=int(file.attrs.get("planned", 0)),
                sampling_cpu_seconds=self.sampling_cpu_seconds,
                measuring_cpu_seconds=float(file.attrs["measuring_cpu_seconds"]),
                sums=sums,
            )

    def _moves(self, file: h5py.File) -> MoveCounts | None:
        """Version 1 has only `accepted`, which tells the acceptance if a sweep is one trajectory."""
        if "moves" not in file.attrs:
            return (
                None if self.thin == 1 else MoveCounts(("hmc",), (), np.zeros((1, self.chains, len(COLUMNS))))
            )
        kinds = json.loads(file.attrs["moves"])
        return MoveCounts(tuple(kinds["names"]), tuple(kinds["essential"]), file["state/moves"][:])

    @contextmanager
    def _reading(self) -> Iterator[h5py.File]:
        if not self.path.is_file():
            raise InputError(f"There is no ensemble at {self.path}.")
        try:
            with read_hdf5(self.path) as file:
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{self.path} is cut off, damaged or not an ensemble: {error}") from None


def _arrays(file: h5py.File, group: str) -> dict[str, np.ndarray]:
    """All datasets under state/`group`, by their paths from there."""
    names: list[str] = []
    if (parent := file.get(f"state/{group}")) is not None:
        parent.visit(names.append)
    return {name: parent[name][:] for name in names if isinstance(parent[name], h5py.Dataset)}
