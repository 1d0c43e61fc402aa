import os
import shutil
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest

from learnifold.storage.growing_file import GrowingFile
from learnifold.storage.readers import is_unread

# Does nothing but write, so that a kill at any moment lands inside a save.
WRITER = """
import os, resource, sys
from pathlib import Path
import h5py, numpy as np
from learnifold.errors import LearnifoldError
from learnifold.storage.growing_file import GrowingFile

for line in sys.stdin:
    path, limit = Path(line.split()[0]), int(line.split()[1])
    if child := os.fork():
        print(child, flush=True)
        os.waitpid(child, 0)
        print("ended", flush=True)
        continue
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    count = len(h5py.File(path)["rows"]) if path.exists() else 0
    file = GrowingFile(path, ["rows"])
    try:
        while True:
            file.append("rows", np.repeat(np.arange(count, count + 5.0), 500).reshape(5, 500))
            count += 5
            file.replace("count", np.array([count]))
            file.publish()
    except LearnifoldError as error:
        file.discard()
        sys.exit(str(error))
"""


@pytest.fixture
def writers():
    """Forks a writer for each line that it is sent, which spares the time of the imports."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", WRITER], text=True, bufsize=1, **pipes) as process:
        yield process


def saved_rows(path):
    """The number of rows, having checked that the file is one consistent save."""
    with h5py.File(path) as file:
        rows, count = file["rows"][:], file["count"][0]
    np.testing.assert_array_equal(rows, np.repeat(np.arange(count), 500).reshape(-1, 500))
    return count


def test_the_file_is_whole_after_a_kill_at_any_moment(tmp_path, writers):
    path, counts = tmp_path / "file.h5", [0]
    for delay in np.random.default_rng(0).uniform(0, 0.02, 25):
        size = path.stat().st_size if path.exists() else 0
        print(path, 10**9, file=writers.stdin)
        child = int(writers.stdout.readline())
        while not path.exists() or path.stat().st_size == size:
            os.kill(child, 0)  # Fails if the writer has died by itself.
            time.sleep(0.002)
        time.sleep(delay)
        os.kill(child, 9)
        assert writers.stdout.readline() == "ended\n"
        counts.append(saved_rows(path))
        assert counts[-1] > counts[-2]


def test_a_full_disk_keeps_the_last_save(tmp_path, writers):
    path, counts = tmp_path / "file.h5", [0]
    for limit in range(60_000, 400_000, 41_001):
        print(path, limit, file=writers.stdin)
        assert [writers.stdout.readline() for _ in range(2)][1] == "ended\n"
        assert writers.stderr.readline().startswith(f"Cannot write {path}: File too large.")
        assert list(tmp_path.iterdir()) == [path]
        counts.append(saved_rows(path))
        assert counts[-1] > counts[-2]


def grow(file, first, saves):
    for count in range(first, first + saves):
        file.append("rows", np.full((1, 500), float(count)))
        file.replace("count", np.array([count + 1]))
        file.publish()


def test_a_reader_and_a_linked_backup_keep_what_they_saw(tmp_path):
    path = tmp_path / "file.h5"
    file = GrowingFile(path, ["rows"])
    grow(file, 0, 3)
    os.link(path, tmp_path / "backup.h5")
    grow(file, 3, 3)
    with h5py.File(path) as reader:
        grow(file, 6, 3)
        assert reader["count"][0] == len(reader["rows"]) == 6
    assert (saved_rows(tmp_path / "backup.h5"), saved_rows(path)) == (3, 9)


def test_a_file_system_without_hard_links(tmp_path, monkeypatch):
    def refuse(source, target):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    grow(GrowingFile(tmp_path / "file.h5", ["rows"]), 0, 4)
    assert saved_rows(tmp_path / "file.h5") == 4


@pytest.mark.parametrize("is_local", [True, False])
def test_a_plain_copy_that_spans_many_saves_is_the_save_that_it_began_on(tmp_path, monkeypatch, is_local):
    monkeypatch.setattr("learnifold.storage.readers._is_local", lambda path: is_local)
    path, copy = tmp_path / "file.h5", tmp_path / "copy.h5"
    file = GrowingFile(path, ["rows"])
    grow(file, 0, 20)
    before, saves = path.read_bytes(), 20
    with path.open("rb", buffering=0) as source, copy.open("wb") as target:
        while target.write(source.read(2**14)):
            grow(file, saves, 1)
            saves += 1
    assert copy.read_bytes() == before
    assert (saved_rows(copy), saved_rows(path)) == (20, saves)


def test_saves_copy_the_whole_file_only_if_it_may_have_a_reader_and_then_become_rarer(tmp_path, monkeypatch):
    file = GrowingFile(tmp_path / "file.h5", ["rows"])
    grow(file, 0, 2)
    if not is_unread(file.path):
        pytest.skip("this file system cannot tell whether a file has readers")
    grow(file, 2, 1)
    assert file.shortest_interval == 0
    monkeypatch.setattr("learnifold.storage.readers._is_local", lambda path: False)
    copy = shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", lambda *paths: (time.sleep(0.02), copy(*paths)))
    grow(file, 3, 1)
    assert file.shortest_interval >= 0.2


def test_a_new_layout_replaces_the_old_one_in_both_copies(tmp_path):
    file = GrowingFile(tmp_path / "file.h5", ["rows"])
    old = {"state/old/a": np.ones(2), "state/both/b": np.ones((1, 2)), "state/both/c": np.ones(1)}
    new = {"state/both/b": np.arange(6).reshape(2, 3)}
    for save, layout in enumerate([old, old, new, new]):
        for name, array in layout.items():
            file.replace(name, array)
        file.prune("state", layout)
        grow(file, save, 1)
        with h5py.File(file.path) as saved:
            assert {f"state/{a}/{b}" for a, group in saved["state"].items() for b in group} == set(layout)
            assert ("old" in saved["state"]) == (layout is old)
            np.testing.assert_array_equal(saved["state/both/b"], layout["state/both/b"], strict=True)
