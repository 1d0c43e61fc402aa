"""The compiled reduction, eight configurations at a time."""

from typing import NamedTuple

from learnifold.arrays import ComplexArray, RealArray
from learnifold.measure.operators import STATIC
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lanes import LaneArray, add_product, as_lanes, spread
from learnifold.simd.matrices import times_panel

_STATIC = len(STATIC)


class Constants(NamedTuple):
    projectors: RealArray  # the site average, then the irreps, [projectors, nx²]
    panels: RealArray  # for each sink x, their rows x as [y, projectors], from `in_panels`
    mixing: RealArray  # how much of each kind of contraction is in each correlator, [correlators, kinds]
    static: RealArray  # likewise for the `STATIC` pairs
    whole: int  # the first so many correlators are kept as matrices


class Workspace(NamedTuple):
    """One thread's storage. These are arrays of lanes."""

    results: RealArray  # site averages, irreps and matrices, side by side
    projected: RealArray  # [nt, projectors, kinds]
    static: RealArray  # the `STATIC` pairs under each projector, then of one pair of sites
    densities: RealArray  # ρ and S³, [nx, 2]
    tile: RealArray  # the contractions of one sink and time, [kinds, nx]


@kernel
def reduce(constants: Constants, work: Workspace, contractions: RealArray) -> None:
    """Fill `work.results` from the lanes `contractions` [nx, nx, nt, kinds]."""
    constants, work = borrowed(constants), borrowed(work)
    (nx, _, nt, kinds), projectors, count = (
        contractions.shape[:4],
        len(constants.projectors),
        len(constants.mixing),
    )
    pairs = as_lanes(contractions, (nx * nx, nt, kinds))
    projected = as_lanes(work.projected, (nt, projectors, kinds))
    static, densities = as_lanes(work.static, (projectors + 1, _STATIC)), as_lanes(work.densities, (nx, 2))
    averages = as_lanes(work.results, (count, nt))
    irreps = as_lanes(work.results[count * nt :], (count, projectors - 1, nt))
    matrices = as_lanes(work.results[count * projectors * nt :], (constants.whole, nx * nx, nt))

    for x in range(nx):
        no_particle, no_hole = pairs[x * nx + x, 0, 0], pairs[x * nx + x, 0, 1]
        densities[x, 0], densities[x, 1] = no_hole - no_particle, (no_particle + no_hole - 1.0) * 0.5
    for p in range(projectors):
        for k in range(_STATIC):
            static[p, k] = spread(0j)
    here = static[projectors]
    for xy in range(nx * nx):
        sink, source = densities[xy // nx], densities[xy % nx]
        here[0], here[1], here[2], here[3], here[4] = spread(1 + 0j), sink[0], sink[1], source[0], source[1]
        for p in range(projectors):
            for k in range(_STATIC):
                static[p, k] = add_product(static[p, k], here[k], constants.projectors[p, xy])
        for c in range(constants.whole):
            _mix(constants, c, pairs[xy], here, matrices[c, xy])

    _project(constants.panels, pairs, as_lanes(work.tile, (kinds, nx)), projected)
    for c in range(count):
        for p in range(projectors):
            _mix(constants, c, projected[:, p], static[p], irreps[c, p - 1] if p else averages[c])


@kernel
def real_parts(out: RealArray, results: RealArray, factors: ComplexArray) -> None:
    """out [n, size] = Re(`factors` [n] × the first n lanes of `results` [size])."""
    for k in range(len(results)):
        for i in range(len(out)):
            out[i, k] = factors[i].real * results[k, 0, i] - factors[i].imag * results[k, 1, i]


@inlined
def _project(panels: RealArray, pairs: LaneArray, tile: LaneArray, out: LaneArray) -> None:
    (nt, count, kinds), nx = out.shape, len(panels)
    for x in range(nx):
        for tau in range(nt):
            for y in range(nx):
                for kind in range(kinds):
                    tile[kind, y] = pairs[x * nx + y, tau, kind]
            for kind in range(kinds):
                for panel in range(panels.shape[1]):
                    entries = times_panel(tile, kind, panels[x], panel)
                    for column in range(4):
                        p = 4 * panel + column
                        if p < count:
                            out[tau, p, kind] = entries[column] + out[tau, p, kind] if x else entries[column]


@inlined
def _mix(constants: Constants, correlator: int, terms: LaneArray, static: LaneArray, out: LaneArray) -> None:
    """out [nt] = one correlator, from the kinds of contraction `terms` [nt, kinds] and the `static` pairs."""
    constant = spread(0j)
    for k in range(_STATIC):
        constant = add_product(constant, static[k], constants.static[correlator, k])
    for tau in range(len(out)):
        out[tau] = constant
    for kind in range(terms.shape[1]):
        weight = constants.mixing[correlator, kind]
        for tau in range(len(out) if weight else 0):
            out[tau] = add_product(out[tau], terms[tau, kind], weight)
