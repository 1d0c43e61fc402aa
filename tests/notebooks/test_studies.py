"""The two worked studies, against exact values and a sum rule: cut down, and in the slow suite as stored."""

import numpy as np
import pytest


def pull(entry, exact):
    return (np.array(entry["value"], float) - exact) / np.array(entry["error"], float)


def cut_down(**constants):
    return pytest.mark.parametrize(
        "constants", [constants, pytest.param({}, marks=pytest.mark.slow)], ids=["small", "stored"]
    )


@cut_down(SLICES=(20, 32), TRAJECTORIES=15_000)
def test_the_doped_molecule_has_its_exact_charge_energy_and_levels(execute, constants):
    found, pictures = execute("molecule", "dict(result.summary, by_nt=None)", constants=constants)
    assert pictures == 3
    assert found["continuum"]
    assert found["units"]["energy"] == "eV"
    # The dianion is the ground state from μ = 10.38 to 19.52 eV.
    assert found["system"]["mu"] == pytest.approx(14.95, abs=0.3)
    assert found["observables"]["charge"]["value"] == pytest.approx(2, abs=1e-3)
    for name in ("energy", "double_occupancy"):
        assert abs(found["observables"][name]["pull"]) < 4.5
    assert found["observables"]["energy"]["error"] < 0.06

    # Which of the six levels so short a run determines is a matter of chance.
    both = [found["levels"][kind] for kind in ("addition", "removal")]
    pulls = np.concatenate([pull(levels, np.array(levels["exact"], float)) for levels in both])
    assert np.isfinite(pulls).sum() >= 3
    assert np.nanmax(np.abs(pulls)) < 4.5
    gap = found["gaps"]["charge"]
    assert gap["exact"] == pytest.approx(9.144, abs=0.01)
    assert gap["reason"] or abs(gap["pull"]) < 4.5


@cut_down(SIZE=4, TRAJECTORIES=2000)
def test_the_doped_square_lattice_has_its_filling_and_a_lower_peak(execute, constants):
    found, pictures = execute(
        "square",
        "dict(rows=np.array(rows).tolist(), momenta=momenta.tolist(),"
        " observables=result.summary['observables'],"
        " **{name: run.summary['momenta']['spin_structure_factor']"
        " for name, run in dict(doped=result, half=half).items()})",
        constants=constants,
    )
    assert pictures == 4
    density, double = (found["observables"][name]["value"] for name in ("density", "double_occupancy"))
    assert density == pytest.approx(0.875, abs=0.006)

    doped, half = found["doped"], found["half"]
    # The mean of S(q) is the local moment ⟨(S³)²⟩ = (n − 2D)/4.
    assert np.mean(doped["value"]) == pytest.approx((density - 2 * double) / 4, abs=2e-3)
    peak = np.argmax(half["value"])
    assert peak == np.argmax(doped["value"]) == found["rows"][constants.get("SIZE", 6)]
    assert found["momenta"][peak] == pytest.approx([np.pi, np.pi])
    loss = half["value"][peak] - doped["value"][peak]
    assert loss > 5 * np.hypot(half["error"][peak], doped["error"][peak])
