import shutil

import h5py
import numpy as np
import pytest

from learnifold import InputError
from learnifold.runs.analyze import analyze, to_pyerrors
from learnifold.runs.exact import exact
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.measure import MeasureSettings


@pytest.fixture(scope="module")
def replicas(short_run, tmp_path_factory):
    return [short_run(tmp_path_factory.mktemp("replica"), 3840, 64, replica=number) for number in range(3)]


def test_measuring_again_repeats_the_run(replicas):
    summary = analyze(replicas[0].folder).summary
    for key in (
        "statistical_power",
        "acceptance",
        "trajectories",
        "observables",
        "irreps",
        "effective_energies",
    ):
        assert summary[key] == replicas[0].summary[key]


def test_merged_replicas_pool_their_samples(replicas):
    merged = analyze([run.folder / "ensemble.h5" for run in replicas]).summary
    assert (merged["trajectories"], merged["chains"]) == (3 * 3840, 3 * 64)
    assert [warning[:13] for warning in merged["warnings"]] == ["The time step"]
    powers = [run.summary["statistical_power"] for run in replicas]
    assert len({power["value"] for power in powers}) == 3
    assert merged["statistical_power"]["value"] == pytest.approx(np.mean([p["value"] for p in powers]))
    assert merged["statistical_power"]["error"] == pytest.approx(
        np.linalg.norm([p["error"] for p in powers]) / 3
    )
    charge = merged["observables"]["charge"]
    assert abs(charge["pull"]) < 3
    assert charge["error"] == pytest.approx(
        replicas[0].summary["observables"]["charge"]["error"] / 3**0.5, rel=0.2
    )


def test_the_bootstrap_and_pyerrors_confirm_the_errors(replicas):
    folders = [run.folder for run in replicas]
    gamma = analyze(folders).summary["correlators"]["single_particle"]
    bootstrap = analyze(folders, analysis=AnalysisSettings(errors="bootstrap")).summary["correlators"]
    exported = to_pyerrors(folders, ["correlators/single_particle"])["correlators/single_particle"]
    assert bootstrap["single_particle"]["error"] != gamma["error"]
    assert bootstrap["single_particle"]["error"] == pytest.approx(gamma["error"], rel=0.15)
    assert [entry.value for entry in exported] == pytest.approx(gamma["value"])
    assert [entry.dvalue for entry in exported] == pytest.approx(gamma["error"], rel=0.15)


def test_discarding_and_thinning(replicas, stored_arrays):
    summary = analyze(replicas[0].folder, discard=10, measure=MeasureSettings(every=5)).summary
    phase = stored_arrays(replicas[0].folder)["phase"]
    assert summary["statistical_power"]["value"] == pytest.approx(np.cos(phase[10:]).mean())
    assert summary["measured_configurations"] == 64 * len(range(12, 60, 6))
    assert abs(summary["observables"]["charge"]["pull"]) < 3
    with pytest.raises(InputError, match="discard=60 leaves none"):
        analyze(replicas[0].folder, discard=60)


def test_several_nt_extrapolate_to_the_continuum(short_run, small_triangle, tmp_path):
    runs = [short_run(tmp_path / str(nt), 19_200, 128, system=small_triangle(nt)) for nt in (8, 6, 16)]
    result = analyze([run.folder for run in runs], out=tmp_path / "limit")
    summary, limit = result.summary, exact(small_triangle(2), continuum=True).summary
    assert list(summary["by_nt"]) == ["6", "8", "16"]
    assert summary["tau"] == [0, 1.5]
    for group, name in (("observables", "double_occupancy"), ("correlators", "single_particle")):
        fit = summary[group][name]
        np.testing.assert_allclose(fit["exact"], limit[group][name]["value"])
        assert np.abs(fit["pull"]).max() < 3.5
    coarse, fit = (part["observables"]["double_occupancy"] for part in (summary["by_nt"]["6"], summary))
    assert abs(coarse["value"] - fit["exact"]) > 5 * fit["error"]
    assert "continuum" in {path.stem for path in result.plots}


def test_what_does_not_belong_together_is_refused(replicas, short_run, small_triangle, tmp_path):
    first = replicas[0].folder
    with pytest.raises(InputError, match="differ in U"):
        analyze([first, short_run(tmp_path / "U", 32, system=small_triangle(U=4.0), seed=1).folder])
    with pytest.raises(InputError, match="same random stream"):
        analyze([first, shutil.copy(first / "ensemble.h5", tmp_path / "copy.h5")])
    with pytest.raises(InputError, match="input of this run"):
        analyze(first, out=first, overwrite=True)
    real = short_run(tmp_path / "real", 640, contour="real", seed=1)
    assert "different contours" in analyze([first, real.folder]).summary["warnings"][-1]


def test_broken_files_are_named(replicas, tmp_path):
    path, content = tmp_path / "ensemble.h5", (replicas[0].folder / "ensemble.h5").read_bytes()
    with pytest.raises(InputError, match="There is no ensemble"):
        analyze(tmp_path)
    for broken in (b"", b"text", content[: len(content) // 2]):
        path.write_bytes(broken)
        with pytest.raises(InputError, match="cut off, damaged or not an ensemble"):
            analyze(path)
    path.write_bytes(content)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="Upgrade"):
        analyze(path)


def test_an_ensemble_of_isle(shared):
    summary = analyze(shared / "isle" / "triangle_nt8.h5").summary
    assert (summary["chains"], summary["system"]["nt"]) == (1, 8)
    assert abs(summary["observables"]["charge"]["pull"]) < 4
