import json
import math

import numpy as np
import pytest

from learnifold.analysis import Estimate
from learnifold.errors import InputError, LearnifoldError
from learnifold.storage.atomic import atomic_path, temporary_name
from learnifold.storage.formats import Format
from learnifold.storage.run_folder import claim_folder
from learnifold.storage.summary import read_summary, write_summary


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({}, "names no format"),
        ({"format": "other", "format_version": 1}, "it is a other file"),
        ({"format": "ours", "format_version": 3}, "Upgrade"),
        ({"format": "ours", "format_version": "1"}, "damaged"),
    ],
)
def test_foreign_and_newer_files_are_refused(entries, message):
    with pytest.raises(InputError, match=message):
        Format("ours", 2).check(entries, "file")


def test_older_versions_are_read():
    assert Format("ours", 2).check(Format("ours", 1).stamp(), "file") == 1


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "result"
    path.write_text("old")
    with pytest.raises(LearnifoldError, match="No space left"), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise OSError(28, "")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_the_summary_is_strict_json(tmp_path):
    entries = {"power": Estimate(0.5, 0.1), "list": np.array([[1.0, math.inf]]), "text": "θ"}
    summary = write_summary(tmp_path, entries)
    assert summary == json.loads((tmp_path / "summary.json").read_bytes(), parse_constant=pytest.fail)
    assert summary == read_summary(tmp_path)
    assert summary["power"] == {"value": 0.5, "error": 0.1, "tau_int": None, "r_hat": None}
    assert summary["list"] == [[1.0, None]]


def test_results_are_replaced_only_on_request_and_other_files_never(tmp_path):
    for name in ("summary.json", "notes.txt", temporary_name(tmp_path / "ensemble.h5").name):
        (tmp_path / name).write_text("kept")
    with pytest.raises(InputError, match="already holds"), claim_folder(tmp_path):
        pass
    with claim_folder(tmp_path, resume=True):
        assert (tmp_path / "summary.json").exists()
    with claim_folder(tmp_path, overwrite=True):
        assert {file.name for file in tmp_path.iterdir()} == {"notes.txt", ".lock"}


def test_a_users_own_plot_is_no_result_and_is_kept(tmp_path):
    (tmp_path / "plots").mkdir()
    (tmp_path / "plots" / "mine.png").touch()
    with claim_folder(tmp_path):
        (tmp_path / "plots" / "irreps.png").touch()
    with claim_folder(tmp_path, overwrite=True):
        assert [file.name for file in (tmp_path / "plots").iterdir()] == ["mine.png"]


def test_overwrite_spares_the_inputs_of_the_run(tmp_path):
    ensemble = tmp_path / "ensemble.h5"
    ensemble.touch()
    with pytest.raises(InputError, match="input"), claim_folder(tmp_path, overwrite=True, inputs=[ensemble]):
        pass
    assert ensemble.exists()


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be used as a folder"), claim_folder(tmp_path / "file"):
        pass
