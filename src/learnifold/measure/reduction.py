"""From whole matrices of contractions to what is reported: site averages, projections and observables."""

from typing import NamedTuple

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.lattice.symmetry import irreps
from learnifold.measure.operators import CORRELATORS, PRIMITIVES, STATIC, coefficients
from learnifold.system import System

OBSERVABLES = ("charge", "charge_squared", "spin_squared", "double_occupancy", "energy")
SITE_OBSERVABLES = ("particle", "hole", "charge", "number", "spin", "double_occupancy")

_ROW = {name: row for row, name in enumerate(CORRELATORS)}
_AVERAGE, _TOTAL, _IRREPS = 0, 1, slice(2, None)


class Tables(NamedTuple):
    """The results of n configurations, in a few large arrays, since fresh pages cost more than arithmetic."""

    projected: ComplexArray  # [n, correlators, projectors, nt]
    equal_time: ComplexArray  # [n, kinds, nx², 1]
    whole: ComplexArray  # [n, kept correlators, nx², nt]
    sites: ComplexArray  # [n, site observables, nx]
    observables: ComplexArray  # [n, observables]

    def rows(self, piece: slice) -> "Tables":
        return Tables(*(table[piece] for table in self))


class Reduction:
    """A linear map, so it serves single configurations and exact averages alike.

    The caller copies the arrays that `select` gives into the first three of the `Tables`, and has
    `complete` turn them into the results in place.

    Args:
        matrices: As in `MeasureSettings`.
        basis: How much of each kind of contraction is in each of the `PRIMITIVES`, [primitives, kinds].
            The first two kinds are the single-particle ones.

    Attributes:
        irreps: The labels of the rows of `irreps/…`.
    """

    def __init__(self, system: System, matrices: str, basis: RealArray) -> None:
        nx = system.nx
        multiplets = irreps(system.lattice.hopping, system.interaction)
        projectors = [each.vectors @ each.vectors.T / each.vectors.shape[1] for each in multiplets]
        self._projectors = np.array([np.eye(nx) / nx, np.ones((nx, nx)), *projectors]).reshape(-1, nx * nx)
        self._system, self._kinds = system, basis.shape[1]
        mixing = np.hstack([coefficients(PRIMITIVES) @ basis, coefficients(STATIC)])
        # Each row is real or imaginary, and a real product takes half the time.
        self._mixing = mixing.real + mixing.imag
        self._imaginary_rows = np.flatnonzero(mixing.imag.any(axis=1))
        self._whole = list(CORRELATORS)[: {"none": 0, "single_particle": 2, "all": None}[matrices]]
        self.irreps = [each.label for each in multiplets]

    def allocate(self, n: int) -> Tables:
        nx, nt = self._system.nx, self._system.nt
        shapes = (
            (len(CORRELATORS), len(self._projectors), nt),
            (self._kinds, nx * nx, 1),
            (len(self._whole), nx * nx, nt),
            (len(SITE_OBSERVABLES), nx),
            (len(OBSERVABLES),),
        )
        return Tables(*(np.empty((n, *shape), dtype=complex) for shape in shapes))

    def select(self, contractions: RealArray) -> list[RealArray]:
        """What is needed of `contractions` [nx, nx, nt, kinds, ...], as [kinds, rows, times, ...]."""
        pairs = contractions.reshape(-1, *contractions.shape[2:])
        projected = (self._projectors @ pairs.reshape(len(pairs), -1)).reshape(-1, *pairs.shape[1:])
        parts = projected, pairs[:, :1], pairs[:, :, : len(self._whole)]
        return [part.transpose(2, 0, 1, *range(3, part.ndim)) for part in parts]

    def complete(self, tables: Tables) -> None:
        n, nx, equal_time = len(tables.sites), self._system.nx, tables.equal_time[..., 0]
        particle, hole = (1 - equal_time[:, kind, :: nx + 1] for kind in (0, 1))
        charge, spin = particle - hole, (1 - particle - hole) / 2
        one_point = {"1": np.ones((n, nx)), "rho": charge, "S3": spin}
        static = np.stack([one_point[x][:, :, None] * one_point[y][:, None] for x, y in STATIC], axis=1)
        static = static.reshape(n, len(STATIC), nx * nx)
        self._mix(tables.projected, static @ self._projectors.T)
        if len(self._whole) == len(CORRELATORS):
            self._mix(tables.whole, static)

        def total(name: str) -> ComplexArray:
            return tables.projected[:, _ROW[name], _TOTAL].sum(axis=-1) / self._system.nt

        charges = self._mixing[_ROW["charge"], : self._kinds] @ equal_time
        double_occupancy = (charges[:, :: nx + 1] + charge) / 2
        hopping, interaction = self._system.lattice.hopping, self._system.interaction
        kinetic = (equal_time[:, 0] - equal_time[:, 1]) @ hopping.ravel() - np.trace(hopping)
        np.stack([particle, hole, charge, particle + hole, spin, double_occupancy], axis=1, out=tables.sites)
        tables.observables.T[:] = (
            charge.sum(axis=1),
            total("charge"),
            total("spin_11") + total("spin_22") + total("spin"),
            double_occupancy.sum(axis=1) / nx,
            kinetic + charges @ interaction.ravel() / 2,
        )

    def named(self, tables: Tables) -> dict[str, ComplexArray]:
        """Views of the completed tables, under the keys of a `Measurement`."""
        nx = self._system.nx
        whole = tables.whole.reshape(*tables.whole.shape[:2], nx, nx, self._system.nt)
        groups = (
            ("observables", OBSERVABLES, tables.observables),
            ("sites", SITE_OBSERVABLES, tables.sites),
            ("correlators", CORRELATORS, tables.projected[:, :, _AVERAGE]),
            ("irreps", CORRELATORS, tables.projected[:, :, _IRREPS]),
            ("matrices", self._whole, whole),
        )
        return {
            f"{group}/{name}": table[:, row]
            for group, names, table in groups
            for row, name in enumerate(names)
        }

    def _mix(self, table: ComplexArray, static: ComplexArray) -> None:
        """Replace the kinds in `table` by the correlators, given the `STATIC` terms [n, 5, rows]."""
        n, count, rows, nt = table.shape
        static = np.broadcast_to(static[..., None], (*static.shape, nt))
        terms = np.concatenate([table[:, : self._kinds], static], axis=1).reshape(n, -1, rows * nt)
        np.matmul(self._mixing, terms.view(float), out=table.reshape(n, count, rows * nt).view(float))
        for row in self._imaginary_rows:
            table[:, row] *= 1j
