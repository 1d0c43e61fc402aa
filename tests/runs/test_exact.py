import csv

import numpy as np
import pytest

from learnifold import InputError, Lattice
from learnifold.runs.exact import exact
from learnifold.system import System


def test_two_sites_have_their_textbook_energies(tmp_path):
    result = exact(System(Lattice.named("two_sites"), U=3.0, beta=30.0, nt=30), continuum=True, out=tmp_path)
    summary, ground = result.summary, 1.5 - np.hypot(1.5, 2)
    assert summary["observables"]["energy"] == {"value": pytest.approx(ground), "error": 0}
    # Adding an electron leaves one hole, whose energy is U/2 ∓ 1.
    gaps = sorted(row[2] for row in summary["effective_energies"]["single_particle"]["value"])
    assert gaps == pytest.approx([0.5 - ground, 2.5 - ground])
    with (tmp_path / "spectrum.csv").open() as file:
        levels = list(csv.DictReader(file))
    assert float(levels[0]["energy"]) == pytest.approx(ground)
    assert sum(int(level["degeneracy"]) for level in levels) == 16
    assert "spectrum" in {path.stem for path in result.plots}


def test_a_large_lattice_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="sites"):
        exact(System(Lattice.named("c20"), 3.0, 6.0, 32), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_at_finite_nt_the_levels_of_the_transfer_matrix_give_the_averages():
    summary = exact(System(Lattice.named("triangle"), U=3.0, beta=4.0, nt=4, mu=0.2)).summary
    energy, charge, count = (
        np.array([level[key] for level in summary["transfer_spectrum"]])
        for key in ("energy", "charge", "degeneracy")
    )
    mean = np.average(charge, weights=count * np.exp(-4.0 * energy))
    assert summary["observables"]["charge"]["value"] == pytest.approx(mean, abs=1e-10)
    assert abs(energy[0] - summary["spectrum"][0]["energy"]) > 0.01
