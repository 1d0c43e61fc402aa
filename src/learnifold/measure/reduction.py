"""From whole matrices of contractions to what is reported: site averages, projections and observables."""

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.lattice.symmetry import irreps
from learnifold.measure.operators import CORRELATORS, PRIMITIVES, STATIC, coefficients
from learnifold.system import System

OBSERVABLES = ("charge", "charge_squared", "spin_squared", "double_occupancy", "energy")
SITE_OBSERVABLES = ("particle", "hole", "charge", "number", "spin", "double_occupancy")

_ROW = {name: row for row, name in enumerate(CORRELATORS)}
_AVERAGE, _TOTAL, _IRREPS = 0, 1, slice(2, None)


class Reduction:
    """A linear map in two steps, so it serves single configurations and exact averages alike.

    Args:
        matrices: As in `MeasureSettings`.
        basis: How much of each kind of contraction is in each of the `PRIMITIVES`, [primitives, kinds].
            The first two kinds are the single-particle ones.

    Attributes:
        shapes: The shape of each result, for one configuration.
        irreps: The labels of the rows of `irreps/…`.
    """

    def __init__(self, system: System, matrices: str, basis: RealArray) -> None:
        nx, nt = system.nx, system.nt
        multiplets = irreps(system.lattice.hopping, system.interaction)
        projectors = [each.vectors @ each.vectors.T / each.vectors.shape[1] for each in multiplets]
        self._projectors = np.array([np.eye(nx) / nx, np.ones((nx, nx)), *projectors]).reshape(-1, nx * nx)
        self._system = system
        mixing = np.hstack([coefficients(PRIMITIVES) @ basis, coefficients(STATIC)])
        # Each row is real or imaginary, and a real product takes half the time.
        self._mixing, self._imaginary_rows = (
            mixing.real + mixing.imag,
            np.flatnonzero(mixing.imag.any(axis=1)),
        )
        self._whole = list(CORRELATORS)[: {"none": 0, "single_particle": 2, "all": None}[matrices]]
        self.irreps = [each.label for each in multiplets]
        self.shapes: dict[str, tuple[int, ...]] = {
            **{f"observables/{name}": () for name in OBSERVABLES},
            **{f"sites/{name}": (nx,) for name in SITE_OBSERVABLES},
            **{f"correlators/{name}": (nt,) for name in CORRELATORS},
            **{f"irreps/{name}": (len(multiplets), nt) for name in CORRELATORS},
            **{f"matrices/{name}": (nx, nx, nt) for name in self._whole},
        }

    def select(self, contractions: RealArray) -> list[RealArray]:
        """What `expand` needs of `contractions` [nx, nx, nt, kinds, ...], each as [kinds, rows, times, ...].

        These are the projections, the equal-time matrices, and the matrices to be kept whole.
        """
        pairs = contractions.reshape(-1, *contractions.shape[2:])
        projected = (self._projectors @ pairs.reshape(len(pairs), -1)).reshape(-1, *pairs.shape[1:])
        parts = projected, pairs[:, :1], pairs[:, :, : len(self._whole)]
        return [part.transpose(2, 0, 1, *range(3, part.ndim)) for part in parts]

    def expand(
        self, projected: ComplexArray, equal_time: ComplexArray, whole: ComplexArray
    ) -> dict[str, ComplexArray]:
        """All results, from the parts that `select` gives, each as [n, kinds, rows, times]."""
        n, nx, nt = len(projected), self._system.nx, self._system.nt
        particle, hole = (1 - equal_time[:, kind, :: nx + 1, 0] for kind in (0, 1))
        charge, spin = particle - hole, (1 - particle - hole) / 2
        one_point = {"1": np.ones((n, nx)), "rho": charge, "S3": spin}
        static = np.stack([one_point[x][:, :, None] * one_point[y][:, None] for x, y in STATIC], axis=1)
        static = static.reshape(n, len(STATIC), nx * nx)

        table = self._combine(projected, static @ self._projectors.T)
        totals = table[:, :, _TOTAL].mean(axis=-1)
        charges = self._mixing[_ROW["charge"], : equal_time.shape[1]] @ equal_time[..., 0]
        double_occupancy = (charges[:, :: nx + 1] + charge) / 2
        hopping = self._system.lattice.hopping
        kinetic = (equal_time[:, 0, :, 0] - equal_time[:, 1, :, 0]) @ hopping.ravel() - np.trace(hopping)
        results = {
            "observables/charge": charge.sum(axis=1),
            "observables/charge_squared": totals[:, _ROW["charge"]],
            "observables/spin_squared": sum(totals[:, _ROW[name]] for name in ("spin_11", "spin_22", "spin")),
            "observables/double_occupancy": double_occupancy.mean(axis=1),
            "observables/energy": kinetic + charges @ self._system.interaction.ravel() / 2,
            "sites/particle": particle,
            "sites/hole": hole,
            "sites/charge": charge,
            "sites/number": particle + hole,
            "sites/spin": spin,
            "sites/double_occupancy": double_occupancy,
        }
        results |= {f"correlators/{name}": table[:, row, _AVERAGE] for name, row in _ROW.items()}
        results |= {f"irreps/{name}": table[:, row, _IRREPS] for name, row in _ROW.items()}
        if len(self._whole) == len(CORRELATORS):
            whole = self._combine(whole, static)
        for row, name in enumerate(self._whole):
            results[f"matrices/{name}"] = whole[:, row].reshape(n, nx, nx, nt)
        return results

    def _combine(self, kinds: ComplexArray, static: ComplexArray) -> ComplexArray:
        """[n, correlators, rows, nt], from the contractions and the `STATIC` terms [n, 5, rows]."""
        n, _, rows, nt = kinds.shape
        terms = np.concatenate([kinds, np.broadcast_to(static[..., None], (*static.shape, nt))], axis=1)
        table = (self._mixing @ terms.reshape(n, -1, rows * nt).view(float)).view(complex)
        for row in self._imaginary_rows:
            table[:, row] *= 1j
        return table.reshape(n, len(_ROW), rows, nt)
