import json
from dataclasses import replace

import numpy as np
import pytest
import torch

from learnifold import (
    AnalysisSettings,
    FlowSettings,
    HmcSettings,
    InputError,
    Lattice,
    LearnifoldError,
    MeasureSettings,
    ModelSettings,
    System,
    TrainingSettings,
    parallel,
    sample,
    train,
)
from learnifold.runs.summary_text import result_text
from learnifold.runs.train_report import fresh_run
from learnifold.selection import pilot_run
from learnifold.storage.checkpoint import load_checkpoint

SMALL = {
    "flow": FlowSettings(samples=100),
    "training": TrainingSettings(epochs=2, checks=2, check_trajectories=256),
    "hmc": HmcSettings(trajectories=1024, chains=16, thermalization=12),
    "plots": False,
}
MOLECULE = Lattice.from_hopping([[0, 1, 0.7], [1, 0, 1.2], [0.7, 1.2, 0]])
GENERAL = System(MOLECULE, U=[3, 2, 4], beta=2.5, nt=6, mu=-0.3, V=[[0, 0.6, 0], [0.6, 0, 0.3], [0, 0.3, 0]])


def weights(folder):
    return load_checkpoint(folder).network.state_dict()


@pytest.fixture(scope="module")
def finished(small_triangle, tmp_path_factory):
    logged = []
    options = SMALL | {"plots": True, "on_metrics": lambda metrics, step: logged.append(metrics)}
    return train(small_triangle(), out=tmp_path_factory.mktemp("train") / "mit Ümlaut", **options), logged


def test_a_run_leaves_its_checkpoint_summary_and_plots(finished):
    result = finished[0]
    summary, folder = result.summary, result.folder
    assert {path.name for path in folder.iterdir()} == {"model.ckpt", "summary.json", "plots", ".lock"}
    assert json.loads((folder / "summary.json").read_text()) == summary
    assert {path.stem for path in result.plots} == {"lattice", "running_power", "phase_histogram", "overlap"}
    assert summary["trajectories"] == 1024
    (warning,) = summary["warnings"]
    assert "time step beta/nt = 0.5 is coarse" in warning
    assert summary["baselines"].keys() == {"real", "tangent", "shift"}


def test_a_run_says_that_determinant_qmc_is_cheaper(finished):
    summary = finished[0].summary
    assert "determinant QMC" in summary["untrained"]["description"]
    assert 0 < 10 * summary["untrained_cost_cpu_seconds"]["value"] < summary["mean_cost_cpu_seconds"]["value"]
    assert summary["repaid_after_cpu_seconds"] is None
    assert "The contour does not pay" in result_text(summary)


def test_the_fresh_run_is_that_of_a_pilot(finished):
    network = load_checkpoint(finished[0].folder).network
    run, _ = fresh_run(network, SMALL["hmc"], 0, progress=False)
    pilot = pilot_run(network.action, network.contour(), SMALL["hmc"], 0, stream=1_000_000)
    np.testing.assert_array_equal(run.phase, pilot.phase)
    np.testing.assert_allclose(run.fields.real, run.x.reshape(run.fields.shape), atol=1e-6)
    assert run.acceptance == pilot.acceptance == finished[0].summary["acceptance"]


def test_checks_are_logged_beside_the_baselines_and_the_result_is_none_of_them(finished):
    summary, checks = finished[0].summary, [m for m in finished[1] if "check_acceptance" in m]
    assert len(checks) == 2
    for logged, check in zip(checks, summary["checks"], strict=True):
        for key in ("statistical_power", "statistical_power_error", "acceptance"):
            assert logged[f"check_{key}"] == pytest.approx(check[key])
        for name, baseline in summary["baselines"].items():
            assert logged[f"baseline_{name}"] == pytest.approx(baseline["value"])
        assert check["statistical_power"] != pytest.approx(summary["statistical_power"]["value"])
    r2 = [metrics["validation_r2"] for metrics in finished[1] if "validation_r2" in metrics]
    assert summary["validation_r2"] == pytest.approx(r2[summary["epoch"] - 1], abs=1e-5)


def test_the_seed_fixes_the_run_whatever_the_threads_and_the_cache(finished, small_triangle, tmp_path):
    parallel.set_threads(3)
    try:
        again = train(small_triangle(), out=tmp_path / "run", cache=tmp_path / "cache", **SMALL)
    finally:
        parallel.set_threads(None)
    assert again.summary["statistical_power"] == finished[0].summary["statistical_power"]
    torch.testing.assert_close(weights(again.folder), weights(finished[0].folder), rtol=0, atol=0)


def test_a_finished_run_is_kept(finished, small_triangle):
    result = finished[0]
    with pytest.raises(InputError, match="already holds a result"):
        train(small_triangle(), out=result.folder, **SMALL)
    with pytest.raises(InputError, match=r"training\.epochs \(it was 2\), seed \(it was 0\), nt "):
        more = replace(SMALL["training"], epochs=3)
        train(small_triangle(nt=8), out=result.folder, resume=True, training=more, seed=1)
    with pytest.raises(InputError, match="input of this run"):
        train(ckpt=result.folder, out=result.folder, overwrite=True)
    assert train(out=result.folder, resume=True).summary == result.summary


def test_a_run_starts_from_a_checkpoint(finished, tmp_path):
    start = finished[0].folder
    barely = TrainingSettings(epochs=1, learning_rate=1e-7, checks=0)
    train(ckpt=start, out=tmp_path, seed=1, **SMALL | {"training": barely})
    torch.testing.assert_close(weights(tmp_path), weights(start), rtol=0, atol=1e-5)
    with pytest.raises(InputError, match=r"different model \(it was dense\)"):
        train(ckpt=start, out=tmp_path / "other", model=ModelSettings("coupling"))
    with pytest.raises(InputError, match=r"do not fit charge_share=0\.5"):
        train(ckpt=start, out=tmp_path / "other", charge_share=0.5)


def test_a_flow_that_keeps_nothing_names_the_keys_and_frees_the_folder(small_triangle, tmp_path):
    with pytest.raises(LearnifoldError, match=r"keeps almost nothing.*flow\.tmin.*flow\.sigma_factor"):
        train(small_triangle(), out=tmp_path, **SMALL | {"flow": FlowSettings(tmax=9.0, tmin=9.0)})
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]


def test_what_cannot_work_is_refused_before_anything_is_written(small_triangle, tmp_path):
    out = tmp_path / "run"
    with pytest.raises(InputError, match=r"needs about .* GB .* model=coupling"):
        train(System(Lattice.named("c60"), 3.0, 6.0, 1000), out=out)
    with pytest.raises(InputError, match=r"flow\.tmin \(1.0\) must not exceed"):
        train(small_triangle(), out=out, flow=FlowSettings(tmin=1.0))
    with pytest.raises(InputError, match=r"needs about .* GB .* Lower flow\.samples"):
        train(small_triangle(), out=out, flow=FlowSettings(samples=10**12))
    with pytest.raises(InputError, match="nothing to train on"):
        train(out=out, resume=True)
    assert not out.exists()


def test_a_contour_that_loses_the_gaussian_decay_says_so_wherever_it_is_used(small_triangle, tmp_path):
    wild = TrainingSettings(epochs=1, learning_rate=3.0, standardize=False, anneal=False, checks=0)
    summary = train(small_triangle(), out=tmp_path, **SMALL | {"training": wild}).summary
    assert "Gaussian decay is lost" in summary["warnings"][0]
    assert load_checkpoint(tmp_path).warnings == (summary["warnings"][0],)


@pytest.mark.parametrize(
    ("name", "training"),
    [
        ("dense", TrainingSettings(epochs=8, learning_rate=0.03, checks=0)),
        ("coupling", TrainingSettings("power", 1, 40, batch_size=32, learning_rate=0.1, checks=0)),
    ],
)
def test_a_contour_trained_on_a_general_system_gives_the_exact_values(tmp_path, name, training):
    options = SMALL | {"training": training, "flow": FlowSettings(samples=400)}
    train(GENERAL, out=tmp_path, model=ModelSettings(name), **options)
    contour, rng = (network := load_checkpoint(tmp_path, GENERAL).network).contour(), np.random.default_rng(0)
    assert contour.log_det(network.action.gaussian.draw(rng, 100)).std() > 0.02

    hmc, analysis = HmcSettings(32_000, 128, 20), AnalysisSettings(plots=False)
    summary = sample(ckpt=tmp_path, hmc=hmc, measure=MeasureSettings(every=1), analysis=analysis).summary
    assert summary["observables"]["charge"]["error"] < 0.01
    for entry in (*summary["observables"].values(), *summary["correlators"].values()):
        assert np.abs(entry["pull"]).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize(("lattice", "beta", "least"), [("tetrahedron", 6.0, 0.06), ("triangle", 8.0, 0.08)])
def test_the_defaults_learn_more_than_a_constant_and_beat_the_tangent_plane(tmp_path, lattice, beta, least):
    summary = train(System(Lattice.named(lattice), 3.0, beta, 32), out=tmp_path, seed=1).summary
    power = summary["statistical_power"]
    assert summary["validation_r2"] >= 0.2
    assert power["value"] >= least > 2 * summary["baselines"]["tangent"]["value"]
    assert power["error"] < 0.01
    assert summary["warnings"] == []
