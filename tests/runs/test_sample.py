import csv
import json
import threading
import time

import h5py
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

from learnifold import FlowSettings, Hmc, Hubbard, InputError, Lattice, LocalFlips, Splicing, parallel
from learnifold.analysis import statistical_power
from learnifold.measure import Measurement
from learnifold.runs.sample import sample
from learnifold.sampling.sweeps import run_sweeps
from learnifold.selection import Choice, choose
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.simd import compiler
from learnifold.storage.run_folder import claim_folder
from learnifold.system import System
from tests.seeds import SEED


@pytest.fixture(scope="module")
def finished(short_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "mit Ümlaut"
    return short_run(folder, 25_600, 128, analysis=AnalysisSettings(), seed=SEED)


def test_results_agree_with_the_exact_values(finished):
    summary = finished.summary
    (warning,) = summary["warnings"]
    assert warning.startswith("The time step")
    assert 0.3 < summary["statistical_power"]["value"] < 0.9
    assert summary["observables"]["charge"]["error"] < 0.02
    for entry in (*summary["observables"].values(), *summary["correlators"].values()):
        assert np.abs(entry["pull"]).max() < 4
    energies = {
        key: np.array(a, float) for key, a in summary["effective_energies"]["single_particle"].items()
    }
    assert np.nanmax(np.abs(energies["value"] - energies["exact"]) / energies["error"]) < 4


def test_the_summary_follows_from_the_file_by_plain_reweighting(finished, small_triangle, stored_arrays):
    arrays, summary, model = (
        stored_arrays(finished.folder),
        finished.summary,
        Hubbard.from_system(small_triangle()),
    )
    np.testing.assert_array_equal(arrays["field_sweeps"], np.arange(0, 200, 3))
    weights = np.exp(1j * arrays["phase"][::3]).ravel()
    fields = arrays["fields"].reshape(-1, 6, 3)
    np.testing.assert_allclose(weights, np.exp(-1j * model.action(fields).imag), atol=1e-10)

    expected = {
        k: np.tensordot(weights, v, 1).real / weights.real.sum()
        for k, v in Measurement(model)(fields).items()
    }
    for key, value in expected.items():
        group, name = key.split("/")
        entry = finished.matrices[name] if group == "matrices" else summary[group][name]
        np.testing.assert_allclose(entry["value"], value, atol=1e-12)
    assert summary["statistical_power"] == pytest.approx(vars(statistical_power(arrays["phase"])))
    assert summary["acceptance"] == pytest.approx(arrays["accepted"].mean())
    assert (summary["trajectories"], summary["measured_configurations"]) == (25_600, len(fields))


def test_the_folder_holds_the_same_results_in_every_form(finished):
    folder, summary = finished.folder, finished.summary
    assert json.loads((folder / "summary.json").read_text()) == summary
    with (folder / "correlators.csv").open() as file:
        rows = [
            r for r in csv.DictReader(file) if (r["name"], r["irrep"]) == ("spin", summary["irrep_labels"][1])
        ]
    assert [float(row["error"]) for row in rows] == summary["irreps"]["spin"]["error"][1]
    assert [float(row["tau"]) for row in rows] == [0, 0.5, 1, 1.5, 2, 2.5]
    with h5py.File(folder / "matrices.h5") as file:
        diagonal = np.einsum("xxt->t", file["single_particle/value"]) / 3
    np.testing.assert_allclose(diagonal, summary["correlators"]["single_particle"]["value"])
    assert {"lattice", "running_power", "phase_histogram", "correlators"} <= {
        path.stem for path in finished.plots
    }
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in finished.plots)
    assert [path.name for path in folder.glob(".*")] == [".lock"]


@pytest.mark.parametrize("method", [{}, {"contour": "auto", "charge_share": 0}], ids=str)
def test_results_do_not_depend_on_the_threads_or_on_a_folder(short_run, tmp_path, method):
    summaries = []
    for threads, out in ((1, None), (3, tmp_path)):
        parallel.set_threads(threads)
        try:
            summaries.append(short_run(out, chains=80, **method).summary)
        finally:
            parallel.set_threads(None)
    for key in ("statistical_power", "observables", "irreps"):
        assert summaries[0][key] == summaries[1][key]


def test_a_result_is_replaced_only_on_request(short_run, tmp_path):
    first = short_run(tmp_path, 64).summary
    with pytest.raises(InputError, match="already holds a result"):
        short_run(tmp_path, 64, seed=1)
    with pytest.raises(InputError, match="contour must be"):
        short_run(tmp_path, 64, contour="misspelt", overwrite=True)
    assert json.loads((tmp_path / "summary.json").read_text()) == first
    assert short_run(tmp_path, 32, overwrite=True).summary["trajectories"] == 32


def test_one_writer_per_run(short_run, tmp_path):
    with claim_folder(tmp_path), pytest.raises(InputError, match="Another process"):
        short_run(tmp_path, resume=True)


def test_compiling_counts_neither_as_sampling_nor_as_measuring(short_run, monkeypatch):
    """Each sweep and each measurement pretends to compile for an hour."""
    hours, clocks = [], {name: getattr(time, name) for name in ("process_time", "thread_time")}
    for name, clock in clocks.items():
        monkeypatch.setattr(time, name, lambda clock=clock: clock() + 3600 * len(hours))

    def compiling(function):
        def wrapped(*arguments):
            with global_compiler_lock:
                hours.append(function.__name__)
            return function(*arguments)

        return wrapped

    monkeypatch.setattr(compiler._CLOCK, "total", 0.0)
    monkeypatch.setattr(compiler._CLOCK, "this_thread", threading.local())
    monkeypatch.setattr(parallel, "_requested", 1)
    monkeypatch.setattr("learnifold.sampling.sampler.run_sweeps", compiling(run_sweeps))
    monkeypatch.setattr(Measurement, "weighted", compiling(Measurement.weighted))
    summary = short_run(None, 320, contour="shift").summary
    assert set(hours) == {"run_sweeps", "weighted"}
    assert all(0 < summary[f"{stage}_cpu_seconds"] < 3000 for stage in ("pilot", "sampling", "measuring"))


def test_settings_made_in_a_program_keep_their_number_of_trajectories():
    assert HmcSettings().trajectories == HmcSettings(chains=8).trajectories == 100_000


def test_stuck_chains_are_reported(short_run):
    hmc = HmcSettings(trajectories=640, chains=32, thermalization=0, steps=1, length=40.0)
    assert "stuck" in short_run(hmc=hmc).summary["warnings"][0]


def test_the_smallest_run_has_a_summary_and_plots(short_run, small_triangle, tmp_path):
    result = short_run(tmp_path, 1, 1, system=small_triangle(nt=1), analysis=AnalysisSettings())
    assert result.summary["statistical_power"]["error"] is None
    assert any("Only 1 " in warning for warning in result.summary["warnings"])
    assert result.plots


def test_a_huge_lattice_is_refused_before_any_heavy_work(monkeypatch):
    system = System(Lattice.named("square", size=(60, 60)), 3.0, 6.0, 1000)
    for name in ("eigh", "eigvalsh", "inv"):
        monkeypatch.delattr(np.linalg, name)
    with pytest.raises(InputError, match=r"needs about .* GB"):
        sample(system)


def test_the_flowed_contour_keeps_to_its_tolerance(small_triangle):
    system = small_triangle(nt=2)
    x = Hubbard.from_system(system).gaussian.draw(np.random.default_rng(0), 8) / 2
    drifts = []
    for tolerance in (1e-3, 1e-8):
        choice = choose(system, "flow", flow=FlowSettings(tmax=0.3, tolerance=tolerance))
        contour, model = Choice.from_dict(system, choice.to_dict()).contour, choice.model
        change = model.action(contour.embed(x)[0]) - model.action(x + 1j * choice.shift)
        drifts.append(np.abs(np.sin(change.imag)).max())
    assert drifts[1] < 1e-6 < drifts[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"charge_share": 0, "contour": "shift"}, "cannot be moved to contour=shift"),
        ({"charge_share": 0, "zero_mode": "integrated"}, "no zero mode to integrate"),
        ({"charge_share": -0.1}, r"must lie in \[0, 1\]"),
        ({"updates": [LocalFlips()], "contour": "real"}, "need charge_share=0"),
        ({"updates": ["default", Splicing()], "charge_share": 0.5}, "need charge_share=0"),
        ({"updates": [Hmc()], "hmc": HmcSettings(jumps=True)}, "leave out hmc.radial and hmc.jumps"),
        ({"hmc": {"chains": 4}}, "must be a HmcSettings"),
    ],
)
def test_settings_that_exclude_each_other_are_refused(small_triangle, options, message):
    with pytest.raises(InputError, match=message):
        sample(small_triangle(), **options)


def test_a_continuous_field_refuses_an_attraction_and_names_the_alternative(small_triangle):
    with pytest.raises(InputError, match="charge_share=0"):
        sample(small_triangle(U=-1.0), contour="shift")


def test_what_cannot_work_is_refused_before_anything_is_written(tmp_path):
    system, out = System(Lattice.named("c20"), 3.0, 6.0, 32), tmp_path / "run"
    with pytest.raises(InputError, match=r"needs about .* GB .* lower hmc\.chains"):
        sample(system, hmc=HmcSettings(chains=20_000_000), out=out)
    with pytest.raises(InputError, match=r"analysis\.exact"):
        sample(system, analysis=AnalysisSettings(exact=True), out=out)
    with pytest.raises(InputError, match="nothing to sample"):
        sample(out=out, resume=True)
    assert not out.exists()
