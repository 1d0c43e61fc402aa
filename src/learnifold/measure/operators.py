"""The measured correlators C_xy(τ) = ⟨O_x(τ) O'_y(0)⟩, as combinations of a few primitive ones.

Particles are a = c↑ and holes are b = c†↓, with densities n^p = a†a and n^h = b†b. Then

    ρ = n^p − n^h      S³ = (1 − n^p − n^h)/2      S⁺ = a b      S⁻ = b†a†      S⁺⁺ = a†b      S⁻⁻ = b†a
"""

import numpy as np

from learnifold.arrays import ComplexArray

CORRELATORS = {
    "single_particle": r"C^{a a^\dagger}",
    "single_hole": r"C^{b b^\dagger}",
    "charge": r"C^{\rho\rho}",
    "spin": r"C^{33}",
    "particle_particle": r"C^{pp}",
    "particle_hole": r"C^{ph}",
    "hole_particle": r"C^{hp}",
    "hole_hole": r"C^{hh}",
    "charge_number": r"C^{\rho n}",
    "number_charge": r"C^{n \rho}",
    "number_number": r"C^{nn}",
    "spin_plus_minus": r"C^{+-}",
    "spin_minus_plus": r"C^{-+}",
    "spin_00": r"C^{00}",
    "spin_03": r"C^{03}",
    "spin_30": r"C^{30}",
    "spin_11": r"C^{11}",
    "spin_12": r"C^{12}",
    "spin_21": r"C^{21}",
    "spin_22": r"C^{22}",
    "doubly_charged_plus_minus": r"C^{++}_{--}",
    "doubly_charged_minus_plus": r"C^{--}_{++}",
}
"""Each correlator's name and its symbol in LaTeX."""

PRIMITIVES = (
    ("a", "a†"),
    ("b", "b†"),
    ("S+", "S-"),
    ("S-", "S+"),
    ("S++", "S--"),
    ("S--", "S++"),
    ("rho", "rho"),
    ("rho", "S3"),
    ("S3", "rho"),
    ("S3", "S3"),
)
"""The pairs (O, O') that are contracted. All other pairs of these operators vanish."""

SPIN_SYMMETRIC = np.zeros((len(PRIMITIVES), 6))
"""How much of the particle, hole, S⁺⁺S⁻⁻, S⁻⁻S⁺⁺, charge and spin correlators is in each primitive one.

These six are all that differ once spin rotations are a symmetry.
"""
SPIN_SYMMETRIC[[0, 1, 2, 3, 4, 5, 6, 9], [0, 1, 5, 5, 2, 3, 4, 5]] = 1, 1, 2, 2, 1, 1, 1, 1

STATIC = (("1", "1"), ("rho", "1"), ("S3", "1"), ("1", "rho"), ("1", "S3"))
"""The pairs that do not depend on τ."""

_COMBINATIONS: dict[str, dict[str, complex]] = {
    "np": {"1": 0.5, "rho": 0.5, "S3": -1},
    "nh": {"1": 0.5, "rho": -0.5, "S3": -1},
    "n": {"1": 1, "S3": -2},
    "S0": {"1": 0.5, "rho": -0.5},
    "S1": {"S+": 0.5, "S-": 0.5},
    "S2": {"S+": -0.5j, "S-": 0.5j},
}

_PAIRS = {
    "single_particle": ("a", "a†"),
    "single_hole": ("b", "b†"),
    "charge": ("rho", "rho"),
    "spin": ("S3", "S3"),
    "particle_particle": ("np", "np"),
    "particle_hole": ("np", "nh"),
    "hole_particle": ("nh", "np"),
    "hole_hole": ("nh", "nh"),
    "charge_number": ("rho", "n"),
    "number_charge": ("n", "rho"),
    "number_number": ("n", "n"),
    "spin_plus_minus": ("S+", "S-"),
    "spin_minus_plus": ("S-", "S+"),
    "spin_00": ("S0", "S0"),
    "spin_03": ("S0", "S3"),
    "spin_30": ("S3", "S0"),
    "spin_11": ("S1", "S1"),
    "spin_12": ("S1", "S2"),
    "spin_21": ("S2", "S1"),
    "spin_22": ("S2", "S2"),
    "doubly_charged_plus_minus": ("S++", "S--"),
    "doubly_charged_minus_plus": ("S--", "S++"),
}


def coefficients(pairs: tuple[tuple[str, str], ...]) -> ComplexArray:
    """How much of each of `pairs` is in each correlator, [len(CORRELATORS), len(pairs)]."""

    def share(operator: str, part: str) -> complex:
        return _COMBINATIONS.get(operator, {operator: 1}).get(part, 0)

    return np.array(
        [[share(_PAIRS[name][0], x) * share(_PAIRS[name][1], y) for x, y in pairs] for name in CORRELATORS],
        dtype=complex,
    )
