"""The compiled reduction, eight configurations at a time.

Numba's cache does not notice a change to the order of the `operators`, only one to this file.
"""

from typing import NamedTuple

from learnifold.arrays import ComplexArray, RealArray
from learnifold.measure.operators import CORRELATORS, STATIC
from learnifold.simd.access import borrowed
from learnifold.simd.lanes import LaneArray, Lanes, add_product, as_lanes, inlined, kernel, spread
from learnifold.simd.matrices import times_panel

OBSERVABLES = ("charge", "charge_squared", "spin_squared", "double_occupancy", "energy")
SITE_OBSERVABLES = ("particle", "hole", "charge", "number", "spin", "double_occupancy")

_SCALARS, _PER_SITE, _CORRELATORS, _STATIC = map(len, (OBSERVABLES, SITE_OBSERVABLES, CORRELATORS, STATIC))
_CHARGE, *_SPIN_ROWS = map(list(CORRELATORS).index, ("charge", "spin_11", "spin_22", "spin"))
_SPINS = tuple(_SPIN_ROWS)
_AVERAGE, _TOTAL, _FIRST_IRREP = range(3)


class Constants(NamedTuple):
    projectors: RealArray  # the site average, the sum over all pairs, then the irreps, [projectors, nx²]
    panels: RealArray  # for each sink x, their rows x as [y, projectors], from `in_panels`
    mixing: ComplexArray  # how much of each kind of contraction is in each correlator, [correlators, kinds]
    static: ComplexArray  # likewise for the `STATIC` pairs
    hopping: RealArray
    interaction: RealArray
    whole: int  # the first so many correlators are kept as matrices


class Workspace(NamedTuple):
    """One thread's storage. These are arrays of lanes."""

    results: RealArray  # observables, sites, correlators, irreps and matrices, side by side
    projected: RealArray  # [nt, projectors, kinds]
    static: RealArray  # the `STATIC` pairs under each projector, then of one pair of sites
    row: RealArray  # [nt]
    tile: RealArray  # [kinds, nx]


@kernel
def reduce(constants: Constants, work: Workspace, contractions: RealArray) -> None:
    """Fill `work.results` from the lanes `contractions` [nx, nx, nt, kinds]."""
    constants, work = borrowed(constants), borrowed(work)
    (nx, _, nt, kinds), projectors = contractions.shape[:4], len(constants.projectors)
    pairs, irrep_count = as_lanes(contractions, (nx * nx, nt, kinds)), projectors - _FIRST_IRREP
    projected = as_lanes(work.projected, (nt, projectors, kinds))
    static, row = as_lanes(work.static, (projectors + 1, _STATIC)), as_lanes(work.row, (nt,))

    observables, rest = as_lanes(work.results, (_SCALARS,)), work.results[_SCALARS:]
    sites, rest = as_lanes(rest, (_PER_SITE, nx)), rest[_PER_SITE * nx :]
    correlators, rest = as_lanes(rest, (_CORRELATORS, nt)), rest[_CORRELATORS * nt :]
    irreps, rest = as_lanes(rest, (_CORRELATORS, irrep_count, nt)), rest[_CORRELATORS * irrep_count * nt :]
    matrices = as_lanes(rest, (constants.whole, nx * nx, nt))

    charge, double_occupancy, energy = _equal_time(constants, pairs, sites)
    _project(constants.panels, pairs, as_lanes(work.tile, (kinds, nx)), projected)
    for p in range(projectors):
        for k in range(_STATIC):
            static[p, k] = spread(0j)
    here = static[projectors]
    for xy in range(nx * nx):
        x, y = xy // nx, xy % nx
        here[0], here[1], here[2] = spread(1 + 0j), sites[2, x], sites[4, x]
        here[3], here[4] = sites[2, y], sites[4, y]
        for p in range(projectors):
            for k in range(_STATIC):
                static[p, k] = add_product(static[p, k], here[k], constants.projectors[p, xy])
        for c in range(constants.whole):
            _mix(constants, c, pairs[xy], here, matrices[c, xy])

    charge_squared = spin_squared = spread(0j)
    for c in range(_CORRELATORS):
        for p in range(projectors):
            out = correlators[c] if p == _AVERAGE else row if p == _TOTAL else irreps[c, p - _FIRST_IRREP]
            _mix(constants, c, projected[:, p], static[p], out)
        for tau in range(nt):
            if c == _CHARGE:
                charge_squared += row[tau] * (1 / nt)
            elif c in _SPINS:
                spin_squared += row[tau] * (1 / nt)
    observables[0], observables[1], observables[2] = charge, charge_squared, spin_squared
    observables[3], observables[4] = double_occupancy, energy


@kernel
def real_parts(out: RealArray, results: RealArray, factors: ComplexArray) -> None:
    """out [n, size] = Re(`factors` [n] × the first n lanes of `results` [size])."""
    for k in range(len(results)):
        for i in range(len(out)):
            out[i, k] = factors[i].real * results[k, 0, i] - factors[i].imag * results[k, 1, i]


@inlined
def _equal_time(constants: Constants, pairs: LaneArray, sites: LaneArray) -> tuple[Lanes, Lanes, Lanes]:
    """Fill in the `SITE_OBSERVABLES`. Returns the charge, the double occupancy and the energy."""
    nx = sites.shape[1]
    total_charge = total_doubles = energy = spread(0j)
    for x in range(nx):
        for y in range(nx):
            terms, charges = pairs[x * nx + y, 0], spread(0j)
            for kind in range(len(terms)):
                charges = add_product(charges, terms[kind], constants.mixing[_CHARGE, kind])
            energy = add_product(energy, terms[0] - terms[1], constants.hopping[x, y])
            energy = add_product(energy, charges, constants.interaction[x, y] / 2)
            if x == y:
                particle, hole = 1.0 - terms[0], 1.0 - terms[1]
                charge, number = particle - hole, particle + hole
                doubles = (charges + charge) * 0.5
                sites[0, x], sites[1, x], sites[2, x] = particle, hole, charge
                sites[3, x], sites[4, x], sites[5, x] = number, (1.0 - number) * 0.5, doubles
                total_charge, total_doubles = total_charge + charge, total_doubles + doubles
                energy -= constants.hopping[x, x]
    return total_charge, total_doubles * (1 / nx), energy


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
