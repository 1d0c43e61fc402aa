import gzip
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from learnifold import FlowSettings, Hubbard, InputError, Lattice
from learnifold.flow import training_data
from learnifold.storage import flow_data
from learnifold.storage.flow_data import cached_training_data, read_flow_data

TRIANGLE = Lattice.named("triangle")
PHYSICS = {"lattice": TRIANGLE, "U": 3.0, "beta": 2.0, "nt": 4}
ACTION, FLOW = Hubbard(**PHYSICS), FlowSettings(samples=8)


@pytest.fixture
def flows(monkeypatch):
    """Grows by one with each flow that is really done."""
    calls = []

    def counted(*arguments, **options):
        calls.append(arguments)
        return training_data(*arguments, **options)

    monkeypatch.setattr(flow_data, "training_data", counted)
    return calls


def test_equal_settings_flow_once(flows, tmp_path):
    made = cached_training_data(ACTION, FLOW, 0, tmp_path)
    renamed = Hubbard(Lattice.from_hopping(TRIANGLE.hopping), U=3, beta=2, nt=4)
    read = cached_training_data(renamed, replace(FLOW, tmax=0.4), 0, tmp_path)
    assert len(flows) == 1
    np.testing.assert_equal(vars(read), vars(made))
    with h5py.File(next(tmp_path.glob("*.h5"))) as file:
        assert json.loads(file.attrs["settings"])["flow"]["tmax"] == 0.4


def test_each_setting_that_matters_flows_anew(flows, tmp_path):
    physics = [{"U": [3, 3, 2]}, {"V": 0.3}, {"beta": 2.1}, {"nt": 5}, {"mu": 0.1}, {"charge_share": 0.5}]
    physics += [{"lattice": Lattice.from_hopping(0.9 * TRIANGLE.hopping)}, {"zero_mode": "integrated"}]
    flow = {"tmax": 0.3, "tmin": 0.1, "sigma_factor": 2.0, "samples": 9, "tolerance": 1e-3}
    requests = [(ACTION, FLOW, 0), (ACTION, FLOW, 1)]
    requests += [(Hubbard(**PHYSICS | change), FLOW, 0) for change in physics]
    requests += [(ACTION, replace(FLOW, **{key: value}), 0) for key, value in flow.items()]
    for request in requests:
        cached_training_data(*request, tmp_path)
    assert len(flows) == len(requests)


def test_of_jobs_that_start_together_one_flows(flows, tmp_path):
    together = threading.Barrier(3)

    def job(number):
        together.wait()
        return cached_training_data(ACTION, replace(FLOW, samples=300), 0, tmp_path / "new").fields

    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(job, range(3))
    assert len(flows) == 1
    np.testing.assert_equal(others, [first, first])


def test_a_damaged_file_is_made_anew(flows, tmp_path):
    fields = cached_training_data(ACTION, FLOW, 0, tmp_path).fields
    (path,) = tmp_path.glob("*.h5")
    whole = path.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole.replace(fields[0, 0, 0].tobytes(), bytes(16))):
        path.write_bytes(damaged)
        np.testing.assert_array_equal(cached_training_data(ACTION, FLOW, 0, tmp_path).fields, fields)
    assert len(flows) == 3


def test_a_cache_that_is_no_folder_names_the_key(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Change cache"):
        cached_training_data(ACTION, FLOW, 0, tmp_path / "file")


def test_version_1_still_opens(tmp_path):
    """Later releases must read this file, so it is never made anew."""
    packed = Path(__file__).parent / "version_1" / "flow.h5.gz"
    (tmp_path / "flow.h5").write_bytes(gzip.decompress(packed.read_bytes()))
    data = read_flow_data(tmp_path / "flow.h5")
    assert (data.fields.shape, data.times.shape, data.attempts) == ((8, 4, 3), (8,), 21)
    assert data.fields.mean() == pytest.approx(0.2667139456 + 0.0925427191j)
