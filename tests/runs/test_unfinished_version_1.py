"""Runs that version 0.1 saved half way, and what their unbroken twins gave. None is ever made anew."""

import gzip
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

from learnifold import AnalysisSettings, HmcSettings, InputError, analyze, sample
from learnifold.storage.summary import read_summary

FROZEN = Path(__file__).parent / "unfinished_version_1"
QUIET = AnalysisSettings(plots=False)


@pytest.fixture
def stopped(tmp_path):
    for name in ("ensemble.h5", "summary.json"):
        (tmp_path / name).write_bytes(gzip.decompress((FROZEN / f"{name}.gz").read_bytes()))
    return tmp_path


def test_it_opens(stopped):
    before, now = read_summary(stopped), analyze(stopped, analysis=QUIET).summary
    assert before["status"] == "interrupted"
    assert now["trajectories"] == before["trajectories"] < 128
    for name, entry in before["observables"].items():
        assert now["observables"][name]["value"] == pytest.approx(entry["value"], abs=1e-9)


def test_it_resumes_to_what_an_unbroken_run_gave(stopped):
    unbroken = json.loads((FROZEN / "unbroken.json").read_text())
    summary = sample(out=stopped, resume=True, analysis=QUIET).summary
    assert (summary["status"], summary["trajectories"]) == ("complete", 128)
    with h5py.File(stopped / "ensemble.h5") as file:
        np.testing.assert_allclose(file["phase"], unbroken["phase"], atol=1e-6)
    for name, value in unbroken["observables"].items():
        assert summary["observables"][name]["value"] == pytest.approx(value, abs=1e-6)
    correlator = summary["correlators"]["single_particle"]["value"]
    assert correlator == pytest.approx(unbroken["single_particle"], abs=1e-6)


def test_chains_that_began_on_an_equivariant_contour_stay_there_while_new_ones_take_its_guide(tmp_path):
    network = FROZEN.parents[1] / "storage" / "version_1" / "equivariant.ckpt.gz"
    for source, name in ((FROZEN / "equivariant.h5.gz", "ensemble.h5"), (network, "contour.ckpt")):
        (tmp_path / name).write_bytes(gzip.decompress(source.read_bytes()))
    options = {"hmc": HmcSettings(64, chains=8, thermalization=4, thin=2), "analysis": QUIET}
    sample(out=tmp_path, resume=True, **options)
    with h5py.File(tmp_path / "ensemble.h5") as file:
        unbroken = json.loads((FROZEN / "equivariant_phases.json").read_text())
        np.testing.assert_allclose(file["phase"], unbroken, atol=1e-5)
    assert sample(ckpt=tmp_path / "contour.ckpt", **options).summary["evenness"] < 1


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("phase", "sums disagree"),
        ("state/sums/arrays/weights", "sums disagree"),
        ("state/sums/scalars/rows_and_width", "sums disagree"),
        ("field_sweeps", "do not belong"),
    ],
)
def test_a_file_whose_parts_come_from_different_saves_is_refused(stopped, name, cause):
    with h5py.File(stopped / "ensemble.h5", "r+") as file:
        file[name][:] = file[name][:] + 4
    for job in (lambda: analyze(stopped), lambda: sample(out=stopped, resume=True)):
        with pytest.raises(InputError, match=cause):
            job()
