import errno
import fcntl
import os
import shutil
import socket
import subprocess
import sys

import pytest

from learnifold.errors import InputError
from learnifold.storage.run_folder import claim_folder

CODES = [errno.ENOLCK, errno.ENOSYS, 524]

# HDF5 calls flock from C, out of the reach of monkeypatch.
FAILING_FLOCK = """
#include <errno.h>
#include <stdlib.h>
int flock(int file, int operation) { errno = atoi(getenv("FLOCK_ERROR")); return -1; }
"""
SAVING_AND_READING = """
import os, sys
from pathlib import Path
import numpy as np
from learnifold.storage.growing_file import GrowingFile
from learnifold.storage.locks import read_hdf5
from learnifold.storage.run_folder import claim_folder

for code in sys.argv[1:]:
    os.environ["FLOCK_ERROR"] = code
    with claim_folder(code) as folder:
        file = GrowingFile(folder / "file.h5", ["rows"])
        for save in range(3):
            file.append("rows", np.array([save]))
            file.publish()
    with read_hdf5(file.path) as saved:
        print(saved["rows"][:])
"""


@pytest.fixture(params=CODES)
def no_locks(request, monkeypatch):
    def flock(file, operation):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


def test_without_locks_a_run_warns_and_still_keeps_a_second_one_of_this_host_out(tmp_path, no_locks, caplog):
    with claim_folder(tmp_path), pytest.raises(InputError, match="Another process"), claim_folder(tmp_path):
        pass
    with claim_folder(tmp_path):
        assert len(caplog.messages) == 1
        assert f"{tmp_path} has no file locks" in caplog.text


@pytest.mark.parametrize("name", [".lock.owner", ".lock"])  # Version 0.1 left the second behind.
@pytest.mark.parametrize("host", ["another-node", socket.gethostname()], ids=["elsewhere", "here"])
def test_the_lock_of_a_killed_run_is_named_and_passed(tmp_path, no_locks, caplog, name, host):
    unused = 2**22 + 1
    (tmp_path / name).write_text(f"{unused}\n{host}\n")
    with claim_folder(tmp_path, resume=True):
        assert f"stale lock {tmp_path / '.lock'} of process {unused} on {host}" in caplog.text


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler")
@pytest.mark.parametrize("locking", ["BEST_EFFORT", "TRUE"])
def test_files_are_saved_and_read_where_flock_fails_in_hdf5_too(tmp_path, locking):
    library = tmp_path / "flock.so"
    compiler = ["cc", "-shared", "-fPIC", "-o", library, "-xc", "-"]
    subprocess.run(compiler, input=FAILING_FLOCK, text=True, check=True)
    environment = os.environ | {"LD_PRELOAD": str(library), "HDF5_USE_FILE_LOCKING": locking}
    command = [sys.executable, "-c", SAVING_AND_READING, *map(str, CODES)]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert run.stdout == "[0 1 2]\n" * 3, run.stderr
    assert run.stderr.count("has no file locks") == 3
