"""Wick's theorem for the bilinears, summed over a run of source times.

With the sink (x, t + τ) and the source (y, t), there are four propagators:

    P = ⟨a a†⟩      H = ⟨b b†⟩      P' = ⟨a† a⟩      H' = ⟨b† b⟩

P' is the P of a fermion with the opposite exponents, and so is H' of H. Without a spin field that makes
P' = H and H' = P, and fewer kinds of contraction differ. Densities enter as u = n^p − ½ and v = n^h − ½.

Spin rotations are a symmetry at any Nt, so C^{+−} = C^{−+} = 2C^{33}. Without a spin field that holds on each
configuration. With one, the direct contraction PH has log-normal tails that no error bar captures, so 2C^{33}
stands in for it.
"""

from typing import NamedTuple

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.simd.compiler import inlined
from learnifold.simd.lanes import LaneArray, add_product, spread


class Kinds(NamedTuple):
    """The kinds of contraction that a kernel sums.

    Attributes:
        charges: The q in the factor e^{iqθτ/Nt} that each kind gets from the zero mode.
        basis: How much of each kind is in each of the `operators.PRIMITIVES`.
    """

    charges: IntArray
    basis: RealArray


def kinds_for(fields: int) -> Kinds:
    """The kinds that `contract_one_field` or `contract_two_fields` sums."""
    if fields == 1:
        p, h, ph, hh, pp, uu = np.eye(6)
        same, mixed = uu + ph, -uu
        added, removed, (n_pp, n_hh, n_ph, n_hp) = hh, pp, (same, same, mixed, mixed)
        charges = [1, -1, 0, -2, 2, 0]
    else:
        p, h, added, removed, n_pp, n_hh, n_ph, n_hp = np.eye(8)
        charges = [1, -1, -2, 2, 0, 0, 0, 0]
    # ρ = u − v and S³ = −(u + v)/2
    charge, spin = n_pp + n_hh - n_ph - n_hp, (n_pp + n_hh + n_ph + n_hp) / 4
    charge_spin, spin_charge = (n_hh - n_pp - n_ph + n_hp) / 2, (n_hh - n_pp + n_ph - n_hp) / 2
    rows = [p, h, 2 * spin, 2 * spin, added, removed, charge, charge_spin, spin_charge, spin]
    return Kinds(np.array(charges), np.array(rows))


@inlined
def contract_one_field(
    sums: LaneArray,
    rows: LaneArray,
    run: int,
    y: int,
    sinks: LaneArray,
    sources: LaneArray,
    first: int,
    tau: int,
) -> None:
    """Sum P, H, PH, HH, PP and uu over the sources `first`, `first` − 1, …, `run` of them.

    Args:
        rows: The propagators to one sink site, [propagator, source, y].
        sinks: (u, v) on the sink site, [time, 2]; `sources` likewise on site y.
    """
    p_sum = h_sum = ph = hh = pp = uu = spread(0j)
    for j in range(run):
        p, h, t = rows[0, j, y], rows[1, j, y], np.uintp(first - j)
        p_sum += p
        h_sum += h
        ph = add_product(ph, p, h)
        hh = add_product(hh, h, h)
        pp = add_product(pp, p, p)
        uu = add_product(uu, sinks[t + np.uintp(tau), 0], sources[t, 0])
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = p_sum, h_sum, ph, hh, pp, uu


@inlined
def contract_two_fields(
    sums: LaneArray,
    rows: LaneArray,
    run: int,
    y: int,
    sinks: LaneArray,
    sources: LaneArray,
    first: int,
    tau: int,
) -> None:
    """As `contract_one_field`, for P, H, P'H, PH', uu + P'P, vv + H'H, uv and vu."""
    p_sum = h_sum = added = removed = uu = vv = uv = vu = spread(0j)
    for j in range(run):
        p, h, p_back, h_back = rows[0, j, y], rows[1, j, y], rows[2, j, y], rows[3, j, y]
        p_sum += p
        h_sum += h
        added = add_product(added, p_back, h)
        removed = add_product(removed, p, h_back)
        uu = add_product(uu, p_back, p)
        vv = add_product(vv, h_back, h)
        t = np.uintp(first - j)
        u_x, v_x, u_y, v_y = (
            sinks[t + np.uintp(tau), 0],
            sinks[t + np.uintp(tau), 1],
            sources[t, 0],
            sources[t, 1],
        )
        uu = add_product(uu, u_x, u_y)
        vv = add_product(vv, v_x, v_y)
        uv = add_product(uv, u_x, v_y)
        vu = add_product(vu, v_x, u_y)
    sums[0], sums[1], sums[2], sums[3] = p_sum, h_sum, added, removed
    sums[4], sums[5], sums[6], sums[7] = uu, vv, uv, vu
