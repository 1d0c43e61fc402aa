"""Flowed configurations in HDF5, cached under the settings that made them."""

import hashlib
import json
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path

import h5py

from learnifold.action import Hubbard
from learnifold.errors import InputError
from learnifold.flow import FlowData, training_data
from learnifold.settings.flow import FlowSettings
from learnifold.storage.atomic import atomic_hdf5
from learnifold.storage.formats import Format
from learnifold.storage.locks import locked
from learnifold.storage.summary import plain

FLOW_DATA = Format("learnifold-flow-data", 1)


def cached_training_data(
    action: Hubbard, settings: FlowSettings, seed: int, cache: Path, *, progress: bool = False
) -> FlowData:
    """`flow.training_data`, read from the folder `cache` if it was made before, and else stored there.

    Of several jobs that want the same data at once, one flows and the others wait for it.
    """
    recipe = _recipe(action, settings, seed)
    path = cache / f"flow-{hashlib.sha256(recipe.encode()).hexdigest()[:20]}.h5"
    with suppress(InputError):  # Reading needs no lock, since files appear whole.
        return read_flow_data(path)
    with ExitStack() as held:
        try:
            cache.mkdir(parents=True, exist_ok=True)
            held.enter_context(locked(path.with_suffix(".lock")))
        except OSError as error:
            raise InputError(f"Cannot keep flow data in {cache}: {error.strerror}. Change cache.") from None
        with suppress(InputError):
            return read_flow_data(path)
        data = training_data(action, settings, seed, progress=progress)
        _write(path, data, recipe)
        return data


def read_flow_data(path: Path) -> FlowData:
    try:
        with h5py.File(path, "r", locking=False) as file:
            FLOW_DATA.check(file.attrs, path)
            return FlowData(file["fields"][()], file["times"][()], int(file.attrs["attempts"]))
    except (OSError, KeyError) as error:
        raise InputError(f"{path} is missing or damaged: {error}") from None


def _write(path: Path, data: FlowData, recipe: str) -> None:
    with atomic_hdf5(path) as file:
        file.attrs.update({**FLOW_DATA.stamp(), "settings": recipe, "attempts": data.attempts})
        file.create_dataset("fields", data=data.fields, fletcher32=True)
        file.create_dataset("times", data=data.times, fletcher32=True)


def _recipe(action: Hubbard, settings: FlowSettings, seed: int) -> str:
    """All that decides the data, as JSON. A lattice counts by its hopping, and not by its name."""
    system = action.system.to_dict()
    del system["lattice"]
    entries = {
        **system,
        "hopping": action.system.lattice.hopping,
        "zero_mode": action.zero_mode,
        "charge_share": float(action.charge_share),
        "flow": asdict(settings.resolved(action.system.nt)),
        "seed": seed,
    }
    return json.dumps(plain(entries), sort_keys=True)
