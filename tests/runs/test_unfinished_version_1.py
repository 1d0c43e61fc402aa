"""A run that version 0.1 saved on SIGTERM, and what its unbroken twin gave. Neither is ever made anew."""

import gzip
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

from learnifold import AnalysisSettings, InputError, analyze, sample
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
