"""A run that format version 1 wrote. Later releases must read these files, so they are never made anew."""

import gzip
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from learnifold.runs.analyze import analyze
from learnifold.runs.sample import sample, stored_arguments
from learnifold.settings.analysis import AnalysisSettings
from learnifold.storage.summary import read_summary, write_summary
from learnifold.storage.tables import MATRICES


@pytest.fixture
def old_run(tmp_path):
    for packed in (Path(__file__).parent / "version_1").glob("*.gz"):
        (tmp_path / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    return tmp_path


def assert_same_values(summary, expected):
    for group in ("observables", "sites", "correlators", "irreps"):
        for name, entry in expected[group].items():
            np.testing.assert_allclose(summary[group][name]["value"], entry["value"], atol=1e-9)


def test_analysing_it_gives_its_stored_results(old_run):
    result = analyze(old_run)
    assert_same_values(result.summary, read_summary(old_run))
    with h5py.File(old_run / "matrices.h5") as file:
        assert MATRICES.check(file.attrs, file.filename) == 1
        np.testing.assert_allclose(
            result.matrices["single_hole"]["value"], file["single_hole/value"], atol=1e-9
        )


def test_it_can_be_extended(old_run):
    hmc = replace(stored_arguments(old_run)["hmc"], trajectories=160)
    summary = sample(out=old_run, resume=True, hmc=hmc, analysis=AnalysisSettings(plots=False)).summary
    assert summary["trajectories"] == 160
    assert_same_values(summary, analyze(old_run).summary)


def test_resuming_keeps_its_kind_of_errors(old_run):
    write_summary(old_run, read_summary(old_run) | {"error_method": "bootstrap"})
    assert stored_arguments(old_run)["analysis"].errors == "bootstrap"
