import numpy as np
import pytest
from matplotlib.image import imread

import learnifold
from learnifold.runs.sample import production
from reproduce.__main__ import main
from reproduce.cases import CASES, Case
from reproduce.exact_power import exact_power
from reproduce.figures import FIGURES, determinant, phases, spectrum
from reproduce.report import report
from reproduce.study import Study, estimate


def test_free_spectrum_has_the_quantum_numbers_of_filled_orbitals():
    momenta = np.tile([0, 1, -1], 2)
    energies, spins = -2 * np.cos(2 * np.pi * momenta / 3), np.repeat([0.5, -0.5], 3)
    filled = np.array(list(np.ndindex(*[2] * 6)))
    expected = np.c_[
        filled @ energies, filled.sum(axis=1) - 3, filled @ spins, (filled @ momenta + 1) % 3 - 1
    ]
    found = np.delete(list(spectrum.states(0.0)), 2, axis=1)
    assert sorted(found.round(6).tolist()) == sorted(expected.round(6).tolist())


def test_ground_state_changes_where_the_paper_says():
    assert spectrum.crossing() == pytest.approx(3.61775, abs=1e-5)


def test_determinants_follow_the_papers_formula():
    phi = np.random.default_rng(0).uniform(-8, 8, (50, 3))
    total = phi.sum(axis=1)
    angles = 0.5j * (total[:, None] - 2 * phi)
    root = 3 * np.cos(total / 2) + (2 * np.cosh(1 + angles) + np.cosh(2 - angles)).sum(axis=1)
    np.testing.assert_allclose(determinant.determinants(phi), 4 / 9 * root**2, rtol=1e-9)


@pytest.mark.parametrize("shift", [0.0, -0.4])
def test_exact_power_is_the_integral_over_the_plane(shift):
    case, steps = Case("triangle", 2, 1.5), np.linspace(-12, 12, 32)
    fields = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 1, 3) + 1j * shift
    weights = np.exp(-learnifold.Hubbard.from_system(case.at(nt=1)).action(fields))
    assert exact_power(case, 1, shift) == pytest.approx(weights.sum().real / np.abs(weights).sum(), rel=1e-8)


def test_histogram_errors_describe_the_scatter_of_correlated_phases():
    phase = np.random.default_rng(0).uniform(-np.pi, np.pi, (200, 64)).repeat(10, axis=0)
    value, error = phases.density(phase)
    assert 0.6 < np.std((value - 1 / (2 * np.pi)) / error) < 1.4


def test_a_stopped_study_goes_on_to_the_same_numbers(tmp_path, monkeypatch):
    whole = Study(tmp_path / "whole", 0.2, (8,)).run(Case("triangle", 3, 4), 8, "shift")
    assert [stage["trajectories"] for stage in whole.stages] == [256, 2048, 20032]
    assert np.cos(whole.phase).mean() == pytest.approx(whole.summary["statistical_power"]["value"])
    power = estimate(whole.summary["statistical_power"])
    assert abs(power.pull(whole.exact_power)) < 4 and power.error < 0.03 * power.value
    charge = whole.summary["observables"]["charge"]
    assert abs(estimate(charge).pull(charge["exact"])) < 4 and charge["error"] < 0.1 * abs(charge["exact"])

    block, sweeps = production.Production._block, []

    def counted_block(self, count, writer):
        if stopping and self.trajectories > 3000:
            raise KeyboardInterrupt
        sweeps.append(count)
        return block(self, count, writer)

    monkeypatch.setattr(production.Production, "_block", counted_block)
    stopping = True
    with pytest.raises(KeyboardInterrupt):
        Study(tmp_path / "stopped", 0.2, (8,)).run(Case("triangle", 3, 4), 8, "shift")
    stopping = False
    sweeps.clear()
    resumed = Study(tmp_path / "stopped", 0.2, (8,)).run(Case("triangle", 3, 4), 8, "shift")
    assert 0 < 64 * sum(sweeps) < 20032 - 2048
    np.testing.assert_array_equal(resumed.phase, whole.phase)
    for ours, theirs in zip(resumed.stages, whole.stages, strict=True):
        assert ours["irreps"] == theirs["irreps"]
    assert not list(tmp_path.rglob("ensemble.h5"))


def test_the_report_marks_what_has_no_meaning(tmp_path):
    study = Study(tmp_path, 0.01, (8,))
    assert study.run(Case("triangle", 4, 12), 8, "real").summary["meaningless"]
    assert report(study).splitlines()[1].count("meaningless") == 2


def test_only_the_figures_asked_for_are_made(tmp_path):
    assert main(["spectrum", "determinant", "--out", str(tmp_path)]) == 0
    paths = sorted((tmp_path / "effort-1").iterdir())
    assert [path.name for path in paths] == ["determinant.png", "spectrum.png"]
    assert all(imread(path)[..., :3].std() > 0.05 for path in paths)


@pytest.mark.slow
def test_figures_share_their_runs(tmp_path, capsys, monkeypatch):
    arguments = ["--effort", "0.01", "--nt", "4", "--out", str(tmp_path)]
    monkeypatch.delitem(CASES, "tetrahedron")
    assert main(["overlap", "running_power", *arguments]) == 0
    first = capsys.readouterr().out
    pictures = {path.stem: imread(path) for path in tmp_path.glob("effort-0.01/*.png")}
    assert set(pictures) == {"overlap", "running_power_triangle"}
    assert all(picture.std() > 0.05 for picture in pictures.values())
    assert first.count("running triangle") == 5

    for job in ("train", "sample"):
        monkeypatch.setattr(learnifold, job, None, raising=False)
    assert main(["running_power", *arguments]) == 0
    second = capsys.readouterr().out
    rows = [[line for line in text.splitlines() if line.startswith("triangle-")] for text in (first, second)]
    assert len(rows[0]) == 4 and rows[0] == rows[1]


@pytest.mark.slow
def test_every_figure_is_made(tmp_path):
    assert main(["--effort", "0.01", "--nt", "4,8", "--out", str(tmp_path)]) == 0
    names = [path.stem for path in tmp_path.glob("effort-0.01/*.png")]
    assert all(any(name.startswith(figure) for name in names) for figure in FIGURES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["specturm"], "no figure 'specturm'"),
        (["--effort", "0"], "positive number"),
        (["--effort", "nan"], "positive number"),
        (["--nt", "16,x"], "whole numbers"),
    ],
)
def test_bad_arguments_are_named(arguments, message, capsys):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 2 and message in capsys.readouterr().err


def test_an_unusable_folder_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["determinant", "--out", str(tmp_path / "file")]) == 1
    assert "Cannot write" in capsys.readouterr().err
