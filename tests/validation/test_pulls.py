"""Whether error bars mean what they say: the pulls (value − exact)/error of runs with 50 seeds."""

import numpy as np
import pytest

from learnifold import Lattice, System

from .agreement import COARSE, exact_power, pulls, run, tetrahedron, triangle

SEEDS = 50
NARROWEST, WIDEST = 0.7, 1.35
"""The width of 50 honest pulls is 1 ± 0.1."""


def over_seeds(system, trajectories, chains, **options):
    """The root mean square of the pulls of each result, and each run's warnings."""
    hmc = {"chains": chains, "thermalization": 40}
    runs = [run(system, trajectories, hmc=hmc, seed=seed, **options).summary for seed in range(SEEDS)]

    value, error = np.array([[r["statistical_power"][key] for r in runs] for key in ("value", "error")])
    known = [exact_power(system, r["contour"]) for r in runs]
    if known[0] is None:  # Then each run is compared with the mean of the others.
        known, error = (value.sum() - value) / (SEEDS - 1), error * np.sqrt(SEEDS / (SEEDS - 1))
    found = {"Σ": (value - known) / error} if error.min() > 1e-9 else {}
    for name, entry in runs[0]["observables"].items():
        if entry["error"] > 1e-9:
            found[name] = np.array([r["observables"][name]["pull"] for r in runs])
    for name in ("single_particle", "charge", "spin", "doubly_charged_plus_minus"):
        found[f"correlator {name}"] = np.array([pulls({name: r["irreps"][name]}) for r in runs])

    widths = {name: np.sqrt(np.mean(values**2)) for name, values in found.items()}
    warnings = [" ".join(w for w in r["warnings"] if not w.startswith(COARSE)) for r in runs]
    print(
        f"\n{system!r}; {runs[0]['contour']['description']}; Σ {value.mean():.3f}",
        *(f"  {name}: mean {found[name].mean():+.2f}, width {width:.2f}" for name, width in widths.items()),
        f"  {sum(map(bool, warnings))} runs warn, {sum('Heavy' in w for w in warnings)} of heavy tails",
        sep="\n",
    )
    return widths, warnings


def assert_honest(widths, warnings):
    assert all(NARROWEST < width < WIDEST for width in widths.values()), widths
    assert np.mean([bool(text) for text in warnings]) < 0.15


def test_a_small_system():
    """It is doped, since at half filling the tails of the double occupancy are on the verge of heavy."""
    system = triangle(2, 2, nt=6).replace(mu=1.8)
    assert_honest(*over_seeds(system, 6400, 32, every=4, contour="tangent"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "options"),
    [
        (triangle(3, 8), {"contour": "shift"}),
        (triangle(3, 8, nt=16), {"contour": "real", "zero_mode": "integrated", "errors": "bootstrap"}),
        (tetrahedron(3, 6), {"contour": "real", "zero_mode": "integrated", "charge_share": 0.05}),
    ],
    ids=str,
)
def test_the_systems_of_the_paper(system, options):
    assert_honest(*over_seeds(system, 16_000, 128, **options))


@pytest.mark.slow
def test_runs_warn_where_heavy_tails_spoil_their_errors():
    system = System(Lattice.named("two_sites"), U=4.0, beta=4.0, nt=8)
    widths, warnings = over_seeds(system, 12_800, 64, every=5, contour="real")
    assert widths["energy"] > 1.2
    assert np.mean(["Heavy tails" in text for text in warnings]) > 0.85
