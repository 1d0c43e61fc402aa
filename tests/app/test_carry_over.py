"""A local network on another system than its own, from the command line."""

import pytest

from learnifold.storage.checkpoint import load_checkpoint

QUIET = ("tracking.enabled=false", "analysis.plots=false", "progress=false")


@pytest.fixture(scope="module")
def network(run_in, brief, tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    words = ["model=local", "training.epochs=1", "training.steps_per_epoch=5", "training.checks=0"]
    text = run_in(folder, "train", *brief.system, *brief.sampling, *words, *QUIET, "out=net").ok().out
    assert "best untrained method (auto: determinant QMC" in text
    return folder / "net"


def test_sample_uses_it_as_it_is_and_resumes(network, cli, brief, tmp_path, summary_of):
    words = [f"ckpt={network}", "beta=3", "nt=8", "mu=0.5", *brief.sampling, *QUIET, "out=run"]
    assert "The contour does not pay" in cli("sample", *words).ok().out
    cli("sample", *QUIET, "out=run", "resume=true", "hmc.trajectories=1920").ok()
    summary = summary_of(tmp_path / "run")
    assert [summary["system"][key] for key in ("beta", "nt", "mu")] == [3, 8, 0.5]
    assert (summary["contour"]["name"], summary["trajectories"]) == ("network", 1920)
    assert abs(summary["observables"]["energy"]["pull"]) < 4.5


def test_train_refines_it_as_it_was_trained(network, cli, tmp_path):
    words = [f"ckpt={network}", "lattice=tetrahedron", "nt=6", "training.learning_rate=1e-9"]
    cli("train", *words, *QUIET, "out=more").ok()
    before, after = load_checkpoint(network), load_checkpoint(tmp_path / "more")
    assert (after.network.action.system.nx, after.network.action.system.beta) == (4, 2)
    assert after.arguments["training"] == before.arguments["training"] | {"learning_rate": 1e-9}
    assert after.arguments["hmc"] == before.arguments["hmc"]
    for old, new in zip(before.network.parameters(), after.network.parameters(), strict=True):
        assert old.allclose(new, atol=1e-6)
