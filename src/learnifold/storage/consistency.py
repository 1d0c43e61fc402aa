"""Whether the parts of an ensemble's file belong to one and the same save."""

import h5py
import numpy as np

from learnifold.phases import real_weights

_PHASES = 2**20  # Read at once.


def inconsistency(file: h5py.File) -> str | None:
    """What does not fit together, or None."""
    phase, kept = file["phase"], file["field_sweeps"][:]
    history = [file[name] for name in ("accepted", "action", "log_det") if name in file]
    if any(len(dataset) != len(phase) for dataset in history) or len(file["fields"]) != len(kept):
        return "its datasets differ in length"
    if len(kept) and not (kept[0] >= 0 and kept[-1] < len(phase) and (np.diff(kept) > 0).all()):
        return "its stored fields do not belong to its sweeps"

    weight, step = 0.0, max(1, _PHASES // phase.shape[1])
    for start in range(0, len(phase), step):
        rows = kept[slice(*np.searchsorted(kept, [start, start + step]))]
        weight += real_weights(phase[start : start + step][rows - start]).sum()
    tolerance = 1e-9 * (1 + abs(weight) + len(kept) * phase.shape[1])
    for name, sums in file.get("state/sums", {}).items():
        if "weights" not in sums:
            continue
        rows = sums["rows_and_width"][0]
        # Determinant QMC measures at equal times during every sweep, with weights of its own.
        if file["fields"].dtype == np.int8 and "equal_time" in name:
            fits = rows == len(phase)
        else:
            fits = rows == len(kept) and abs(sums["weights"][:].sum() - weight) < tolerance
        if not fits:
            return "its running sums disagree with its phases"
    return None
