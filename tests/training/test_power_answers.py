"""Contours that were trained on Σ: they gain what is claimed, and their answers are the exact ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from learnifold import (
    AnalysisSettings,
    FlowSettings,
    HmcSettings,
    Lattice,
    MeasureSettings,
    ModelSettings,
    System,
    TrainingSettings,
    load_checkpoint,
    sample,
    train,
)
from tests.validation.agreement import COARSE

CONF = Path(__file__).resolve().parents[2] / "conf"
TRIANGLE, TETRAHEDRON = Lattice.named("triangle"), Lattice.named("tetrahedron")
EQUIVARIANT = ModelSettings("equivariant")
SMALL = System(TRIANGLE, U=3.0, beta=5.0, nt=8)
BRIEF = TrainingSettings("power", epochs=2, steps_per_epoch=40, batch_size=32, learning_rate=0.02, checks=0)


def assert_exact_answers(ckpt, hmc, precision):
    """Returns the run's summary."""
    measure, analysis = MeasureSettings(every=1), AnalysisSettings(plots=False)
    summary = sample(ckpt=ckpt, hmc=hmc, measure=measure, analysis=analysis, seed=1).summary
    observables = summary["observables"]
    assert max(observables[name]["error"] for name in ("charge", "spin_squared")) < precision
    for entry in (*observables.values(), *summary["correlators"].values()):
        assert np.abs(entry["pull"]).max() < 4
    assert [warning for warning in summary["warnings"] if not warning.startswith(COARSE)] == []
    return summary


def lead(summary, factor):
    """By how many standard errors Σ exceeds `factor` times that of the best constant shift."""
    power, plane = summary["statistical_power"], summary["baselines"]["shift"]
    return (power["value"] - factor * plane["value"]) / np.hypot(power["error"], factor * plane["error"])


def test_a_contour_with_both_fields_gains_and_stays_exact(tmp_path):
    hmc = HmcSettings(trajectories=16_000, chains=32, thermalization=40, thin=2)
    options = {"zero_mode": "integrated", "charge_share": 0.5, "model": EQUIVARIANT, "plots": False}
    trained = train(SMALL, out=tmp_path, training=BRIEF, hmc=hmc, **options)
    assert lead(trained.summary, 1.0) > 4
    assert_exact_answers(tmp_path, hmc, precision=0.025)
    checkpoint = load_checkpoint(tmp_path)
    assert checkpoint.network.contour().guide.shift.tolist() == checkpoint.shift


@pytest.mark.slow
def test_training_goes_on_from_a_supervised_checkpoint(tmp_path):
    hmc, fit = HmcSettings(trajectories=4000, thermalization=20), TrainingSettings(epochs=1, checks=0)
    options = {"hmc": hmc, "plots": False}
    train(
        SMALL,
        out=tmp_path / "flow",
        model=EQUIVARIANT,
        flow=FlowSettings(samples=64),
        training=fit,
        **options,
    )
    trained = train(out=tmp_path / "power", ckpt=tmp_path / "flow", training=BRIEF, **options)
    assert trained.summary["contour"]["zero_mode"] == "sampled"
    assert lead(trained.summary, 1.0) > 3


def train_preset(system, out, experiment=None):
    """`model=equivariant zero_mode=integrated`, or an experiment on top of it. Returns summary and HMC."""
    model = yaml.safe_load((CONF / "model" / "equivariant.yaml").read_text())
    extra = yaml.safe_load((CONF / "experiment" / f"{experiment}.yaml").read_text()) if experiment else {}
    training = TrainingSettings(**model["training"] | extra.get("training", {}))
    hmc = HmcSettings(**model["hmc"])
    action = {"zero_mode": extra.get("zero_mode", "integrated"), "charge_share": extra.get("charge_share")}
    result = train(system, out=out, model=EQUIVARIANT, training=training, hmc=hmc, plots=False, **action)
    assert [warning for warning in result.summary["warnings"] if not warning.startswith(COARSE)] == []
    return result.summary, hmc


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "trajectories"),
    [(System(TRIANGLE, 3, 8, 32), 30_000), (System(TETRAHEDRON, 3, 6, 32), 160_000)],
    ids=repr,
)
def test_the_charge_field_alone_gains_a_quarter_over_the_integrated_zero_mode(system, trajectories, tmp_path):
    hmc = train_preset(system, tmp_path)[1]
    summary = assert_exact_answers(tmp_path, replace(hmc, trajectories=trajectories), 0.1)
    assert lead(summary, 1.25) > 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "trajectories", "aim"),
    [(System(TRIANGLE, 3, 8, 32), 40_000, 0.72), (System(TETRAHEDRON, 4, 6, 32), 120_000, 0.45)],
    ids=repr,
)
def test_the_best_recipe_passes_determinant_monte_carlo(system, trajectories, aim, tmp_path):
    """On the two systems where that is hardest. In the second, ⟨Q²⟩ is skewed, so chains must be long."""
    summary, hmc = train_preset(system, tmp_path, "best")
    assert summary["statistical_power"]["value"] > aim
    assert summary["statistical_power"]["error"] < 0.02
    assert_exact_answers(tmp_path, replace(hmc, trajectories=trajectories, chains=64), 0.1)
