"""What a lattice and its interaction have to say reaches a run's output and its summary."""

import json
from pathlib import Path

import pytest

from learnifold.app.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, capsys):
    def command(*words):
        assert main([*words, f"out={tmp_path}/run", "tracking.enabled=false", "analysis.plots=false"]) == 0
        return capsys.readouterr().out, json.loads(
            (tmp_path / "run/summary.json").read_text(encoding="utf-8")
        )

    return command


@pytest.mark.parametrize(
    ("words", "note"),
    [
        ("lattice=file lattice.path={inputs}/periodic_2x2_loop.csv", "Merged 4 repeated bonds"),
        ("lattice=square lattice.size=2 V=0.5", "hopping is doubled"),
    ],
)
def test_notes(run, inputs, words, note):
    printed, summary = run("exact", "nt=4", *(word.format(inputs=inputs) for word in words.split()))
    assert note in printed
    assert [note in text for text in summary["notes"]] == [True]


def test_the_ppp_preset_takes_an_xyz_file_to_results_in_electronvolts(run):
    words = "experiment=ppp", f"lattice.path={EXAMPLES}/benzene.xyz", "continuum=true", "nt=1"
    printed, summary = run("exact", *words)
    neutral = [level for level in summary["spectrum"] if level["charge"] == 0]
    # The ground state, the lowest triplet and the next singlet, which test_potentials finds in Fock space.
    assert [level["energy"] for level in neutral[:3]] == pytest.approx(
        [-14.0126, -10.4892, -9.7789], abs=2e-3
    )
    assert (summary["units"]["energy"], summary["notes"]) == ("eV", [])
    assert "energies in eV" in printed


@pytest.mark.parametrize("word", ["lattice.site_energies={1:0.5}", "lattice.site_energies.1=0.5"])
def test_a_site_gets_its_energy_by_its_number(run, word):
    _, summary = run("exact", "lattice=two_sites", "nt=4", word)
    assert summary["system"]["lattice"]["bonds"] == [[0, 1, 1], [1, 1, -0.5]]
