"""The fused reduction: from whole matrices of contractions to site averages, irreps and matrices at once.

It is the fast path of the `standard_correlators`, and a test holds it to them.
"""

import threading

import numpy as np

from learnifold.arrays import RealArray
from learnifold.measure.axes import irrep_projectors
from learnifold.measure.operators import PRIMITIVES, STATIC, coefficients
from learnifold.measure.plan import Part
from learnifold.measure.reduction_kernel import Constants, Workspace, reduce
from learnifold.simd.lanes import allocate
from learnifold.simd.matrices import in_panels
from learnifold.system import System


def projectors_of(system: System) -> RealArray:
    """That of the site average, then those of the irreps, [projectors, nx, nx]."""
    return np.concatenate([np.eye(system.nx)[None] / system.nx, irrep_projectors(system)])


def matrices_in(part: Part) -> int:
    """How many correlators are kept whole."""
    return sum(key.startswith("matrices/") for key in part.shapes)


class Reduction:
    """Gives the values of a `part` that holds the standard correlators.

    Args:
        basis: How much of each kind of contraction is in each of the `PRIMITIVES`, [primitives, kinds].
            The first two kinds are the single-particle ones.
    """

    def __init__(self, system: System, part: Part, basis: RealArray) -> None:
        nx, nt, projectors = system.nx, system.nt, projectors_of(system)
        self._constants = Constants(
            projectors=projectors.reshape(-1, nx * nx),
            panels=np.array([in_panels(projectors[:, x].T) for x in range(nx)]),
            mixing=(coefficients(PRIMITIVES) @ basis).real.copy(),
            static=coefficients(STATIC).real.copy(),
            whole=matrices_in(part),
        )
        count, kinds = len(projectors), basis.shape[1]
        self.workspace_shapes = (
            (part.size,),
            (nt, count, kinds),
            (count + 1, len(STATIC)),
            (nx, 2),
            (kinds, nx),
        )
        self._this_thread = threading.local()

    def __call__(self, contractions: RealArray) -> RealArray:
        """The lanes [size] of the lanes [nx, nx, nt, kinds]. This thread's next call overwrites them."""
        if not hasattr(self._this_thread, "workspace"):
            self._this_thread.workspace = Workspace._make(allocate(*shape) for shape in self.workspace_shapes)
        reduce(self._constants, self._this_thread.workspace, contractions)
        return self._this_thread.workspace.results
