"""The compiled action and gradient, eight configurations at a time."""

import cmath
import math
from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from learnifold.action import zero_mode
from learnifold.action.determinant import Propagation, propagate_backward, propagate_forward
from learnifold.arrays import BoolArray, ComplexArray, RealArray
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import (
    LaneArray,
    Lanes,
    add_product,
    allocate,
    any_greater,
    as_lanes,
    exp,
    from_parts,
    gather,
    lane,
    scatter,
    spread,
    where_greater,
)
from learnifold.simd.matrices import multiply_real, rescale, set_identity

_ERROR_GROWTH = 1e3
_CENTRE_RESOLUTION = 2.0


class Constants(NamedTuple):
    """The model, as the kernel needs it. With one field there is one species, else two."""

    hopping: RealArray  # e^{±δ(h+μ)} of each species, from `in_panels`
    precision: RealArray  # C⁻¹, from `in_panels`
    charge_coupling: float
    spin_coupling: float
    offset: float  # the part of S that does not depend on the field
    integrated: bool
    zero_mode_weights: RealArray
    zero_mode_variance: float
    centre: complex  # the first guess
    fourier: ComplexArray


class Workspace(NamedTuple):
    """One thread's storage. It is kept between calls, since fresh pages cost more than the arithmetic."""

    field: RealArray
    gradient: RealArray
    factors: RealArray
    densities: RealArray
    slices: RealArray
    inverses: RealArray
    greens: RealArray
    polynomials: RealArray
    weights: RealArray
    node_inverses: RealArray
    response: RealArray  # of the zero mode's integral to G
    spares: RealArray  # lent to the two propagations
    normalised: BoolArray


def make_workspace(nt: int, nx: int, species: int, integrated: bool) -> Workspace:
    return Workspace(
        field=allocate(nt * species * nx),
        gradient=allocate(nt * species * nx),
        factors=allocate(species, nt, nx),
        densities=allocate(species, nt, nx),
        slices=allocate(species, nt, nx, nx),
        inverses=allocate(species, nt, nx, nx),
        greens=allocate(species, nt + 1, nx, nx),
        polynomials=allocate(3, 2, nx + 1),
        weights=allocate(2 * nx + 1),
        node_inverses=allocate(species, nx if integrated else 0, nx, nx),
        response=allocate(nx, nx),
        spares=allocate(3, nx, nx),
        normalised=np.empty((species, nt), dtype=bool),
    )


@kernel
def evaluate(
    sites: Sized,
    constants: Constants,
    work: Workspace,
    centres: RealArray,
    fields: ComplexArray,
    actions: ComplexArray,
    gradients: ComplexArray,
) -> None:
    """Fill `actions` [n], `gradients` and the zero mode's `centres` [n], for `fields` [n, nt·columns]."""
    nx, constants, work = len(sites), borrowed(constants), borrowed(work)
    species, nt = work.normalised.shape
    field = as_lanes(work.field, (nt, species * nx))
    gradient = as_lanes(work.gradient, (nt, species * nx))
    densities = as_lanes(work.densities, (species, nt, nx))
    for first in range(0, len(fields), LANES):
        gather(work.field, fields, first)
        mantissa, exponent, linear, centre = _fermions(constants, work, field, densities)
        bosonic = linear + _fill_gradient(constants, field, densities, gradient)
        scatter(gradients, first, work.gradient)
        for index in range(min(LANES, len(fields) - first)):
            weight = complex(lane(mantissa.real, index), lane(mantissa.imag, index))
            log_modulus = math.log(abs(weight)) + lane(exponent, index) * math.log(2)
            rest = complex(lane(bosonic.real, index), lane(bosonic.imag, index))
            actions[first + index] = constants.offset + rest - complex(log_modulus, cmath.phase(weight))
            centres[first + index] = lane(centre, index)


@inlined
def _fermions(
    constants: Constants, work: Workspace, field: LaneArray, densities: LaneArray
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Their weight mantissa·2^exponent·e^{−linear}, and Re u of the centre. Fills in the occupations."""
    species, nt, nx = densities.shape
    factors = as_lanes(work.factors, (species, nt, nx))
    slices = as_lanes(work.slices, (species, nt, nx, nx))
    inverses = as_lanes(work.inverses, (species, nt, nx, nx))
    greens = as_lanes(work.greens, (species, nt + 1, nx, nx))
    node_inverses = as_lanes(work.node_inverses, (species, nx, nx, nx))
    response, spares = as_lanes(work.response, (nx, nx)), as_lanes(work.spares, (3, nx, nx))
    table = as_lanes(work.polynomials, (3, 2, nx + 1))
    terms = zero_mode.Polynomials(table[0], table[1], table[2], as_lanes(work.weights, (2 * nx + 1,)))
    variance, fourier = constants.zero_mode_variance, constants.fourier

    def propagation(s: int) -> Propagation:
        return Propagation(
            constants.hopping[s], factors[s], slices[s], work.normalised[s], inverses[s], greens[s]
        )

    centre, low, high = spread(constants.centre.real), spread(-variance * nx), spread(variance * nx)
    while True:
        linear = _fill_factors(constants, field, from_parts(centre, constants.centre.imag), factors)
        mantissa, exponent, total = spread(1 + 0j), spread(0.0), spread(1 + 0j)
        for s in range(species):
            factor, shift, green = propagate_forward(propagation(s), spares)
            mantissa, exponent = mantissa * factor, exponent + shift
            if constants.integrated:
                zero_mode.find_coefficients(green, fourier, terms, s, node_inverses[s])
        if not constants.integrated:
            break
        if species == 1:
            zero_mode.mirror_coefficients(terms)
        linear -= zero_mode.fill_weights(terms.weights, variance, from_parts(centre, constants.centre.imag))
        total = zero_mode.pair_coefficients(terms)
        # Bisect towards the saddle point in the lanes that lost too many digits.
        growth, charge = zero_mode.assess_centre(terms, total)
        growth = where_greater(high - low, _CENTRE_RESOLUTION, growth, 0.0)
        if not any_greater(growth, _ERROR_GROWTH**2):
            break
        too_high = centre + variance * charge
        low, high = where_greater(too_high, 0.0, low, centre), where_greater(too_high, 0.0, centre, high)
        centre = where_greater(growth, _ERROR_GROWTH**2, (low + high) * 0.5, centre)

    for s in range(species):
        set_identity(response, 0j)
        if constants.integrated:
            zero_mode.add_response(response, fourier, terms, s, total, node_inverses[s])
        propagate_backward(propagation(s), response, densities[s], spares)
    if species == 1:
        mantissa, exponent = mantissa * mantissa, exponent + exponent
    mantissa, exponent = rescale(mantissa * total, exponent)
    return mantissa, exponent, linear, centre


@inlined
def _fill_factors(constants: Constants, field: LaneArray, centre: Lanes, factors: LaneArray) -> Lanes:
    """Fill in the factors e^{±i√α φ + √(1−α) χ}, and return the term of S that is linear in the field."""
    species, nt, nx = factors.shape
    shift = spread(0j)
    if constants.integrated:
        for t in range(nt):
            for x in range(nx):
                shift = add_product(shift, field[t, x], constants.zero_mode_weights[x])
        shift = (centre - shift * (1j * constants.charge_coupling)) * (1 / nt)
    linear = spread(0j)
    for t in range(nt):
        for x in range(nx):
            charge = add_product(shift, field[t, x], 1j * constants.charge_coupling)
            if species == 1:
                # log det(1 + A_hole) = log det(1 + A) − log det A
                factors[0, t, x] = exp(charge)
                linear += charge
            else:
                spin = field[t, nx + x] * constants.spin_coupling
                factors[0, t, x] = exp(spin + charge)
                factors[1, t, x] = exp(spin - charge)
                linear += spin
    return linear


@inlined
def _fill_gradient(
    constants: Constants, field: LaneArray, densities: LaneArray, gradient: LaneArray
) -> Lanes:
    """Fill in dS/dφ, and return the Gaussian term of S."""
    species, nt, nx = densities.shape
    multiply_real(gradient, field, constants.precision)
    quadratic = total_force = spread(0j)
    for t in range(nt):
        for x in range(nx):
            particles = densities[0, t, x]
            holes = 1.0 - particles if species == 1 else densities[1, t, x]
            force = (particles - holes) * (1j * constants.charge_coupling)
            total_force += force
            quadratic += field[t, x] * gradient[t, x]
            gradient[t, x] -= force
            if species == 2:
                quadratic += field[t, nx + x] * gradient[t, nx + x]
                gradient[t, nx + x] -= (particles + holes - 1.0) * constants.spin_coupling
    if constants.integrated:
        total_force *= 1 / nt
        for t in range(nt):
            for x in range(nx):
                gradient[t, x] = add_product(gradient[t, x], total_force, constants.zero_mode_weights[x])
    return quadratic * 0.5
