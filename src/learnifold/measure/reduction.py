"""From whole matrices of contractions to what is reported: site averages, projections and observables."""

import math
import threading

import numpy as np

from learnifold.arrays import RealArray
from learnifold.lattice.symmetry import irreps
from learnifold.measure.operators import CORRELATORS, PRIMITIVES, STATIC, coefficients
from learnifold.measure.reduction_kernel import OBSERVABLES, SITE_OBSERVABLES, Constants, Workspace, reduce
from learnifold.simd.lanes import allocate
from learnifold.simd.matrices import in_panels
from learnifold.system import System


class Reduction:
    """A linear map, so it serves single configurations and exact averages alike.

    Args:
        matrices: As in `MeasureSettings`.
        basis: How much of each kind of contraction is in each of the `PRIMITIVES`, [primitives, kinds].
            The first two kinds are the single-particle ones.

    Attributes:
        shapes: Of the results, in the order in which they lie side by side: by rising number of axes.
        size: The number of entries in all results.
        irreps: The labels of the rows of `irreps/…`.
    """

    def __init__(self, system: System, matrices: str, basis: RealArray) -> None:
        nx, nt = system.nx, system.nt
        multiplets = irreps(system.lattice.hopping, system.interaction)
        by_irrep = [each.vectors @ each.vectors.T / each.vectors.shape[1] for each in multiplets]
        projectors = np.array([np.eye(nx) / nx, np.ones((nx, nx)), *by_irrep])
        whole = list(CORRELATORS)[: {"none": 0, "single_particle": 2, "all": None}[matrices]]
        self._constants = Constants(
            projectors=projectors.reshape(-1, nx * nx),
            panels=np.array([in_panels(projectors[:, x].T) for x in range(nx)]),
            mixing=coefficients(PRIMITIVES) @ basis,
            static=coefficients(STATIC),
            hopping=system.lattice.hopping.copy(),
            interaction=system.interaction.copy(),
            whole=len(whole),
        )
        groups = (
            ("observables", OBSERVABLES, ()),
            ("sites", SITE_OBSERVABLES, (nx,)),
            ("correlators", CORRELATORS, (nt,)),
            ("irreps", CORRELATORS, (len(multiplets), nt)),
            ("matrices", whole, (nx, nx, nt)),
        )
        self.shapes: dict[str, tuple[int, ...]] = {
            f"{group}/{name}": shape for group, names, shape in groups for name in names
        }
        self.size = sum(map(math.prod, self.shapes.values()))
        self.irreps = [each.label for each in multiplets]
        count, kinds = len(projectors), basis.shape[1]
        self.workspace_shapes = (self.size,), (nt, count, kinds), (count + 1, len(STATIC)), (nt,), (kinds, nx)
        self._this_thread = threading.local()

    def __call__(self, contractions: RealArray) -> RealArray:
        """The lanes [size] of the lanes [nx, nx, nt, kinds]. This thread's next call overwrites them."""
        if not hasattr(self._this_thread, "workspace"):
            self._this_thread.workspace = Workspace._make(allocate(*shape) for shape in self.workspace_shapes)
        reduce(self._constants, self._this_thread.workspace, contractions)
        return self._this_thread.workspace.results

    def of_averages(self, contractions: RealArray) -> dict[str, RealArray]:
        """The results of one real array [nx, nx, nt, kinds]."""
        lanes = allocate(*contractions.shape)
        lanes[..., 0, :], lanes[..., 1, :] = contractions[..., None], 0.0
        return self.named(self(lanes)[:, 0, 0].copy())

    def named(self, results: np.ndarray) -> dict[str, np.ndarray]:
        """Views of `results` [..., size], under their keys."""
        ends = np.cumsum([math.prod(shape) for shape in self.shapes.values()])
        parts = zip(self.shapes.items(), np.split(results, ends[:-1], axis=-1), strict=True)
        return {key: part.reshape(results.shape[:-1] + shape) for (key, shape), part in parts}
