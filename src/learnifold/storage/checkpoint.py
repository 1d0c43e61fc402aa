"""model.ckpt: a trained network with all that is needed to rebuild it.

The file is a PyTorch archive of one dictionary, which holds only tensors and plain types. During a fit that
dictionary is Lightning's own checkpoint, with the same entries added.
"""

import io
import pickle
import warnings
import zipfile
import zlib
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from learnifold.action import Hubbard
from learnifold.arrays import RealArray
from learnifold.contours.families import build_network, require_memory
from learnifold.contours.network import Network
from learnifold.errors import InputError
from learnifold.selection import best_shift
from learnifold.selection.amplitude import best_amplitude
from learnifold.settings.model import ModelSettings
from learnifold.storage.atomic import atomic_path
from learnifold.storage.formats import Format
from learnifold.storage.run_folder import checkpoint_path
from learnifold.storage.summary import plain
from learnifold.system import System

CHECKPOINT = Format("learnifold-checkpoint", 2)
"""Version 1 kept Lightning's entries under `trainer`. A file that has none of them is still written as 1."""
UNFINISHED = "last.ckpt"


class Baseline(NamedTuple):
    """A run on a plane: its phases [sweeps, chains], and its acceptance."""

    phase: RealArray
    acceptance: float


@dataclass(frozen=True)
class Checkpoint:
    """A network, which knows its action and settings, and what its training run had to say.

    Attributes:
        arguments: The other settings of that run, in plain types.
        tracking_id: Its id in the experiment tracker.
        warnings: Reasons not to trust the contour.
        shift: The best constant shift for the same action, one number per column of the field.
        baselines: The runs on planes that an unfinished training has done.
        trainer: Lightning's checkpoint, if the file was saved during a fit.
        carried_from: The system that the network was trained on, if it was loaded for another.
    """

    network: Network
    arguments: dict[str, Any] = field(default_factory=dict)
    tracking_id: str | None = None
    warnings: tuple[str, ...] = ()
    shift: list[float] | None = None
    baselines: dict[str, Baseline] = field(default_factory=dict)
    trainer: dict[str, Any] | None = None
    carried_from: System | None = None


def save_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    entries = checkpoint_entries(checkpoint)
    write_archive(
        path, checkpoint.trainer | entries if checkpoint.trainer else entries | {"format_version": 1}
    )


def checkpoint_entries(checkpoint: Checkpoint) -> dict[str, Any]:
    """All but Lightning's part of the file."""
    action = checkpoint.network.action
    description = {
        **CHECKPOINT.stamp(),
        "system": action.system.to_dict(),
        "zero_mode": action.zero_mode,
        "charge_share": action.charge_share,
        "model": {
            key: value for key, value in asdict(checkpoint.network.settings).items() if value is not None
        },
        "arguments": checkpoint.arguments,
        "tracking_id": checkpoint.tracking_id,
        "warnings": checkpoint.warnings,
        "shift": checkpoint.shift,
        "plane": getattr(checkpoint.network.guide, "shift", None),
    }
    state = {
        "weights": dict(checkpoint.network.state_dict()),
        "baselines": {
            name: [torch.tensor(b.phase), b.acceptance] for name, b in checkpoint.baselines.items()
        },
    }
    return plain(description) | state


def write_archive(path: Path, entries: dict[str, Any]) -> None:
    """Writes the whole file or none of it, and only one that can be read without running code."""
    archive = io.BytesIO()  # PyTorch's own writer would not report a full disk as one.
    torch.save(entries, archive)
    archive.seek(0)
    if classes := torch.serialization.get_unsafe_globals_in_checkpoint(archive):
        raise InputError(
            f"A checkpoint holds only tensors and plain values, but a callback's state has {classes[0]}. "
            "Convert it in the callback's state_dict."
        )
    with atomic_path(path) as temporary:
        temporary.write_bytes(archive.getbuffer())


def load_checkpoint(path: str | Path, system: System | None = None) -> Checkpoint:
    """The checkpoint at `path`, or in the run folder `path`.

    If `system` is not the file's, a local network is carried over to it, with the constant shift and the
    amplitude that are best there. Other families are refused.
    """
    path = checkpoint_path(path)
    entries = _read(path)
    CHECKPOINT.check(entries, path)
    try:
        trained_on = System.from_dict(entries["system"])
        action = Hubbard.from_system(
            trained_on, zero_mode=entries["zero_mode"], charge_share=entries["charge_share"]
        )
        settings = ModelSettings(**entries["model"])
        shift, plane = (_plane(values, action) for values in (entries["shift"], entries.get("plane")))
        runs = entries.get("baselines", {}).items()
        baselines = {name: Baseline(phase.numpy().copy(), acceptance) for name, (phase, acceptance) in runs}
        notes = entries["arguments"], entries["tracking_id"], tuple(entries["warnings"]), shift, baselines
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"it has no entry {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged, or comes from a later release: {cause}.") from None
    require_memory(action, settings, training=False)
    network = build_network(action, settings)
    _load_weights(network, entries.get("weights"), path)
    if plane := plane or shift:
        network.set_plane(np.array(plane))
    checkpoint = Checkpoint(
        network, *notes, trainer=entries if "loops" in entries else entries.get("trainer")
    )
    if system is None or not trained_on.differences(system):
        return checkpoint
    require_fitting(network, system, path)
    return _carried_over(checkpoint, system)


def require_fitting(network: Network, system: System, path: str | Path) -> None:
    """Refuses another system, unless the family carries over."""
    trained_on = network.action.system
    if not network.carries_over and (keys := trained_on.differences(system)):
        raise InputError(
            f"{path} was trained on {trained_on!r}, but this run asks for {system!r}. A network of "
            f"model={network.settings.name} fits one system only: leave out {' and '.join(keys)}, or train a "
            "new one. Only model=local carries over."
        )


def _carried_over(checkpoint: Checkpoint, system: System) -> Checkpoint:
    trained, settings = checkpoint.network, checkpoint.network.settings
    action = Hubbard.from_system(system, trained.action.zero_mode, trained.action.charge_share)
    require_memory(action, settings, training=False)
    network, shift = build_network(action, settings).double(), best_shift(action, seed=0)
    network.load_state_dict(trained.state_dict())
    network.set_plane(shift)
    network.scale_deformation(best_amplitude(action, network.contour(), seed=0))
    moved = replace(checkpoint, network=network, shift=shift.tolist(), baselines={}, trainer=None)
    return replace(moved, carried_from=trained.action.system)


def _plane(values: Any, action: Hubbard) -> list[float] | None:
    plane = None if values is None else [float(value) for value in values]
    if plane is not None and (len(plane) != action.shape[1] or not np.isfinite(plane).all()):
        raise ValueError("its shift does not fit its system")
    return plane


def _read(path: Path) -> dict[str, Any]:
    """The file's dictionary. Its tensors are mapped into memory, so their size does not matter yet."""
    try:
        with zipfile.ZipFile(path) as archive:
            intact = archive.testzip() is None
    except FileNotFoundError:
        hint = " Its training has not finished; resume it." if path.with_name(UNFINISHED).exists() else ""
        raise InputError(f"There is no checkpoint at {path}.{hint}") from None
    except OSError as error:
        raise InputError(f"Cannot read the checkpoint {path}: {error.strerror or error}.") from None
    except zipfile.BadZipFile:
        with path.open("rb") as file:
            if b"PK\x03\x04".startswith(file.read(4)):
                raise InputError(f"The checkpoint {path} is cut off. Copy it again, or train anew.") from None
        raise InputError(f"{path} is not a checkpoint. Give the model.ckpt of a training run.") from None
    except (ValueError, RuntimeError, EOFError, zlib.error):  # Damage to the archive's own records.
        intact = False
    if not intact:
        raise InputError(f"The checkpoint {path} is damaged. Copy it again, or train anew.")
    try:
        with warnings.catch_warnings(action="ignore"):
            entries = torch.load(path, map_location="cpu", weights_only=True, mmap=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError, ValueError):
        raise InputError(
            f"{path} is not a learnifold checkpoint: it holds something other than tensors and plain values."
        ) from None
    return entries if isinstance(entries, dict) else {}


def _load_weights(network: Network, weights: Any, path: Path) -> None:
    try:
        network.double().load_state_dict(weights)
    except (RuntimeError, TypeError):
        raise InputError(f"{path} is damaged: its weights do not fit the model that it describes.") from None
    if not all(tensor.isfinite().all() for tensor in network.state_dict().values()):
        raise InputError(f"{path} holds weights that are not finite. Train anew.")
