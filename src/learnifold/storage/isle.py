"""Ensembles that Isle wrote (github.com/evanberkowitz/isle): one Markov chain, one HDF5 group per trajectory.

`configuration/N` holds `phi`, flat as t·nx + x, its action `actVal`, and on a curved contour
`logWeights/logdetJ`, which is −log det J. The weight is e^{−(actVal + logdetJ)}.
"""

import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import BoolArray, ComplexArray, RealArray
from learnifold.errors import InputError
from learnifold.storage.isle_metadata import read_metadata
from learnifold.storage.locks import read_hdf5
from learnifold.system import System

_BLOCK_BYTES = 2**22
_IDENTIFYING_FIELDS = 8
_UNIFORM_JUMP = "Isle's UniformJump evolver stores, and samples by, a wrong action. Run Isle without it."


def is_isle_file(path: str | Path) -> bool:
    """Whether `path` is an HDF5 file with Isle's metadata."""
    try:
        with read_hdf5(path) as file:
            return "meta/lattice" in file and "meta/params" in file
    except (OSError, RuntimeError):
        return False


class IsleEnsemble:
    """A `StoredEnsemble` whose sweeps are the trajectories that Isle saved.

    Opening it compares every stored action with ours, so that a file of another model is refused.
    """

    zero_mode = "sampled"
    charge_share = 1.0
    chains = 1

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        with self._opened() as file:
            metadata = read_metadata(file)
            self.system, self._doubt = metadata.system, metadata.doubt
            self._evolvers = metadata.evolvers
            self._names = _trajectory_names(file)
            self.sweeps = len(self._names)
            self._phase, self._accepted = np.empty(self.sweeps), np.empty(self.sweeps, dtype=bool)
            model = Hubbard.from_system(self.system)
            size = max(1, _BLOCK_BYTES // (16 * math.prod(model.shape)))
            for start in range(0, self.sweeps, size):
                self._scan(file["configuration"], model, slice(start, start + size))
        gaps = np.diff([int(name) for name in self._names])
        self.thin = max(1, int(np.median(gaps))) if len(gaps) else 1
        self.field_sweeps = np.arange(self.sweeps)
        self.stream = "isle " + hashlib.sha256(self.fields(0, _IDENTIFYING_FIELDS).tobytes()).hexdigest()

    def history(self, start: int, stop: int) -> tuple[RealArray, BoolArray]:
        return self._phase[start:stop, None], self._accepted[start:stop, None]

    def fields(self, start: int, stop: int) -> ComplexArray:
        with self._opened() as file:
            trajectories = file["configuration"]
            return self._fields([trajectories[name] for name in self._names[start:stop]])[:, None]

    @contextmanager
    def _opened(self) -> Iterator[h5py.File]:
        try:
            with read_hdf5(self.path) as file:
                yield file
        except InputError as error:
            raise InputError(f"Cannot use Isle's ensemble {self.path}: {error}") from None
        except (OSError, KeyError, RuntimeError) as error:  # h5py raises each of these on damage
            raise InputError(
                f"Cannot read Isle's ensemble {self.path}; it may be missing, damaged or still being "
                f"written: {error}"
            ) from None

    def _fields(self, groups: list[h5py.Group]) -> ComplexArray:
        nt, nx = self.system.nt, self.system.nx
        return np.array([_read(group, "phi", (nt * nx,)) for group in groups], complex).reshape(-1, nt, nx)

    def _scan(self, trajectories: h5py.Group, model: Hubbard, rows: slice) -> None:
        """Check the actions of some trajectories, and note their history."""
        groups = [trajectories[name] for name in self._names[rows]]
        fields = self._fields(groups)
        stored = np.array([_read(group, "actVal") for group in groups])
        jacobians = [_jacobian_term(group) for group in groups]
        difference = model.action(fields) - stored
        mismatch = _size(difference)
        if not (mismatch <= _tolerance(self.system)).all():
            worst = int(mismatch.argmax())
            if _shows_uniform_jump(self.system, fields, difference):
                cause = _UNIFORM_JUMP
            else:
                cause = self._likely_cause(fields[worst], jacobians[worst], mismatch[worst], mismatch.min())
            raise InputError(
                f"{cause} The stored action of {groups[worst].name} differs by {mismatch[worst]:.3g} from "
                f"ours for {self.system}."
            )
        self._phase[rows] = _wrapped(-(stored + np.array([term or 0 for term in jacobians])).imag)
        self._accepted[rows] = [_read(group, "trajPoint") == 1 for group in groups]

    def _likely_cause(
        self, field: ComplexArray, jacobian_term: complex | None, mismatch: float, least_mismatch: float
    ) -> str:
        # Another model would spoil every action.
        if "UniformJump" in self._evolvers and least_mismatch <= _tolerance(self.system):
            return _UNIFORM_JUMP
        if self._doubt:
            return self._doubt
        if jacobian_term == 0 and field.imag.any():
            return (
                "Isle's ConstantShift transform stores, and samples by, the action of the unshifted field. "
                "Leave the transform out and start from a shifted field: Isle's leapfrog keeps Im φ."
            )
        if mismatch <= _rounding_error(self.system):
            return "Isle does not stabilise its determinants, and loses its digits at this temperature."
        if field.imag.any() and self.system.lattice.is_bipartite and self.system.mu == 0:
            return "Isle may have run with allowShortcut=True, which holds for real fields only."
        return "its actions are not those of the U, beta and mu in meta/params."


def _shows_uniform_jump(system: System, fields: ComplexArray, difference: ComplexArray) -> bool:
    """Whether a stored action is off by just what UniformJump adds. Only checkpoints name the evolvers.

    It moves all of φ by ±2π/Nt, and multiplies the change of Σφ² by 2Uδ where it should divide.
    """
    shift = np.array([[-1], [1]]) * math.tau / system.nt
    twice_variance = 2 * system.interaction[0, 0] * system.delta
    squares = shift * (2 * fields.sum(axis=(1, 2)) - shift * fields[0].size)
    excess = squares * (twice_variance - 1 / twice_variance)
    return bool(((_size(difference + excess) < 1e-6) & (np.abs(excess) > 1e-2)).any())


def _trajectory_names(file: h5py.File) -> list[str]:
    """In the order of their numbers, which have no leading zeros."""
    trajectories = file.get("configuration")
    if not isinstance(trajectories, h5py.Group) or not len(trajectories):
        raise InputError("it holds no configurations. Give the file that Isle's HMC wrote.")
    names = list(trajectories)
    for name in names:
        if not name.isdecimal() or trajectories.get(name, getclass=True) is not h5py.Group:
            raise InputError(f"configuration/{name} is not a numbered trajectory.")
    return sorted(names, key=int)


def _read(group: h5py.Group, name: str, shape: tuple[int, ...] = ()) -> np.ndarray:
    """Through h5py's low-level calls, which are several times faster on datasets this small."""
    try:
        dataset = h5py.h5d.open(group.id, name.encode())
    except KeyError:
        raise InputError(f"{group.name}/{name} is missing.") from None
    if dataset.shape != shape or dataset.dtype.kind not in "biufc":
        raise InputError(
            f"{group.name}/{name} must hold {math.prod(shape)} number(s); it has the shape {dataset.shape} "
            f"and the type {dataset.dtype}."
        )
    values = np.empty(shape, dataset.dtype)
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    if not np.isfinite(values).all():
        raise InputError(f"{group.name}/{name} is not finite.")
    return values


def _jacobian_term(group: h5py.Group) -> complex | None:
    """−log det J, where Isle stored one."""
    if "logWeights" not in group:
        return None
    if not isinstance(group["logWeights"], h5py.Group):
        raise InputError(f"{group.name}/logWeights is not a group.")
    if others := sorted(set(group["logWeights"]) - {"logdetJ"}):
        raise InputError(
            f"{group.name} carries the weight '{others[0]}', and learnifold knows only 'logdetJ'."
        )
    return complex(_read(group, "logWeights/logdetJ"))


def _rounding_error(system: System) -> float:
    """A generous bound on Isle's error in S. Its product of time slices grows as e^{β·max|ε + μ|}."""
    energy = np.abs(np.linalg.eigvalsh(system.lattice.hopping) + system.mu).max()
    return 1e-13 * math.exp(min(system.beta * energy, 100))


def _tolerance(system: System) -> float:
    return min(max(_rounding_error(system), 1e-6), 1e-2)


def _size(difference: ComplexArray) -> RealArray:
    """Of a difference of actions, whose imaginary part counts modulo 2π."""
    return np.hypot(difference.real, _wrapped(difference.imag))


def _wrapped(angle: RealArray) -> RealArray:
    return np.remainder(angle + math.pi, math.tau) - math.pi
