"""Runs of `sample` beside the exact values at the same Nt. `pytest -s` prints the figures."""

import numpy as np

from learnifold import AnalysisSettings, HmcSettings, Lattice, MeasureSettings, System, sample
from tests.seeds import SEED

from .fock_space import FockSpace

LARGEST_PULL = 4.0
LARGEST_OF_THOUSANDS = 5.0
ARRAYS = ("sites", "distances", "momenta", "correlators", "irreps", "momentum_correlators")
COARSE = "The time step"
"""This warning is about the continuum. The exact values here have the same Nt."""


def triangle(U, beta, nt=32):
    return System(Lattice.named("triangle"), U, beta, nt)


def tetrahedron(U, beta, nt=32):
    return System(Lattice.named("tetrahedron"), U, beta, nt)


def run(system, trajectories, *, every=None, matrices="none", errors="gamma", hmc=(), seed=0, **options):
    return sample(
        system,
        hmc=HmcSettings(trajectories=trajectories, **dict(hmc)),
        measure=MeasureSettings(every=every, matrices=matrices),
        analysis=AnalysisSettings(errors=errors, plots=False),
        seed=1000 * SEED + seed,
        **options,
    )


def pulls(*groups):
    """Of every number in the groups of a summary."""
    return np.concatenate([np.ravel(entry["pull"]) for group in groups for entry in group.values()])


def exact_power(system, contour):
    """Σ on the `contour` of a summary, or None where no exact value is known."""
    is_plane = "shift" in contour and contour["flow_time"] is None
    if is_plane and (contour["zero_mode"], contour["charge_share"]) == ("sampled", 1):
        return FockSpace(system).power_on_plane(np.array(contour["shift"]))
    return None


def assert_agrees(result, precision, precise=("charge", "spin_squared"), near_zeros=False):
    """Everything that was measured agrees, and the errors of the `precise` ones are below `precision`.

    On a contour `near_zeros` of both determinants at once, double poles leave the bilinears without a
    variance. Their pulls then follow no law, so only the results with simple poles are compared.
    """
    summary = result.summary
    system, observables = System.from_dict(summary["system"]), summary["observables"]
    power, known_power = summary["statistical_power"], exact_power(system, summary["contour"])
    others = pulls(*(summary[group] for group in ARRAYS), result.matrices)
    if near_zeros:
        observables = {name: observables[name] for name in ("charge", "kinetic_energy")}
        others = pulls({name: summary["irreps"][name] for name in ("single_particle", "single_hole")})
    print(
        f"\n{system!r}; {summary['contour']['description']}; {summary['trajectories']} trajectories\n"
        f"  Σ {power['value']:.4f} ± {power['error']:.4f} (exact {known_power}), τ_int {power['tau_int']}",
        *(
            f"  {name} {entry['value']:.4f} ± {entry['error']:.4f} (exact {entry['exact']:.4f})"
            for name, entry in observables.items()
        ),
        f"  largest pull {np.abs(pulls(observables)).max():.1f}; of the {others.size} other numbers "
        f"{np.abs(others).max():.1f}",
        *summary["warnings"],
        sep="\n",
    )
    assert max(observables[name]["error"] for name in precise) < precision
    assert np.abs(pulls(observables)).max() < LARGEST_PULL
    assert np.abs(others).max() < LARGEST_OF_THOUSANDS
    if known_power is not None:
        assert abs(power["value"] - known_power) < LARGEST_PULL * power["error"] + 1e-9
    if near_zeros:
        return
    # A sampled zero mode leaves zeros of the determinant on the contour, and with them heavy tails.
    tolerated = ("Heavy tails", "The best constant") if summary["contour"]["zero_mode"] == "sampled" else ()
    assert [warning for warning in summary["warnings"] if not warning.startswith((*tolerated, COARSE))] == []
