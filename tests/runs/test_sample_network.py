import numpy as np
import pytest

from learnifold import Hubbard, InputError
from learnifold.contours.families import build_network
from learnifold.runs.analyze import analyze
from learnifold.runs.sample import sample
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.model import ModelSettings
from learnifold.storage.checkpoint import Checkpoint, save_checkpoint


@pytest.fixture
def ckpt(small_triangle, tmp_path):
    """An untrained network, with a fair constant shift as its baseline."""
    model = Hubbard.from_system(small_triangle())
    shift = (0.7 * model.tangent_shift).tolist()
    checkpoint = Checkpoint(build_network(model, ModelSettings()), warnings=("From training.",), shift=shift)
    save_checkpoint(tmp_path / "model.ckpt", checkpoint)
    return tmp_path / "model.ckpt"


def test_a_network_is_shown_beside_the_shift_and_resumes_without_its_file(
    short_run, stored_arrays, ckpt, tmp_path
):
    from_checkpoint = {"system": None, "contour": None, "ckpt": ckpt}
    whole = short_run(tmp_path / "whole", 960, **from_checkpoint).summary
    assert whole["contour"]["name"] == "network"
    assert whole["warnings"][0] == "From training."
    assert whole["baselines"]["shift"]["value"] > 10 * whole["baselines"]["shift"]["error"]
    untrained = whole["baselines"]["untrained"]
    assert "determinant QMC" in untrained["description"]
    assert untrained["value"] > whole["statistical_power"]["value"]
    assert 0 < untrained["mean_cost_cpu_seconds"]["error"] < untrained["mean_cost_cpu_seconds"]["value"]
    assert analyze(tmp_path / "whole").summary["baselines"] == whole["baselines"]

    short_run(tmp_path / "parts", 320, **from_checkpoint)
    ckpt.unlink()
    hmc = HmcSettings(trajectories=960, chains=32, thermalization=20)
    sample(out=tmp_path / "parts", resume=True, hmc=hmc, analysis=AnalysisSettings(plots=False))
    np.testing.assert_equal(stored_arrays(tmp_path / "parts"), stored_arrays(tmp_path / "whole"))


def test_a_local_network_follows_the_mu_of_a_filling(short_run, small_triangle, tmp_path):
    model = Hubbard.from_system(small_triangle())
    save_checkpoint(tmp_path / "model.ckpt", Checkpoint(build_network(model, ModelSettings("local"))))
    options = {"system": None, "contour": None, "ckpt": tmp_path / "model.ckpt", "filling": 0.8}
    first = short_run(tmp_path / "run", 640, **options).summary
    assert first["observables"]["density"]["exact"] == pytest.approx(0.8)
    again = short_run(tmp_path / "run", 960, resume=True, **options).summary
    assert (again["system"], again["trajectories"]) == (first["system"], 960)


def test_settings_that_contradict_the_checkpoint_are_refused(small_triangle, ckpt):
    with pytest.raises(InputError, match="nt"):
        sample(small_triangle(nt=12), ckpt=ckpt)
    with pytest.raises(InputError, match="trained with zero_mode=sampled"):
        sample(ckpt=ckpt, zero_mode="integrated")
    with pytest.raises(InputError, match="fits only the mu of its training"):
        sample(ckpt=ckpt, filling=0.8)
    with pytest.raises(InputError, match="its own contour"):
        sample(ckpt=ckpt, contour="real")
    with pytest.raises(InputError, match="input of this run"):
        sample(ckpt=ckpt, out=ckpt.parent, overwrite=True)
    with pytest.raises(InputError, match="another run"):
        sample(ckpt=ckpt, out=ckpt.parent, resume=True)
