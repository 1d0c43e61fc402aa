import numpy as np
import pytest

from learnifold import (
    AnalysisSettings,
    GoalSettings,
    HmcSettings,
    InputError,
    Lattice,
    MeasureSettings,
    System,
    exact,
    sample,
)
from learnifold.sampling import Sampler
from learnifold.selection import Wishes
from learnifold.selection import filling as search
from tests.seeds import SEED

TRIANGLE = Lattice.named("triangle")


def exact_density(system):
    return float(exact.solve(system).values["observables/density"])


@pytest.mark.parametrize(
    ("system", "filling", "tolerance"),
    [
        (System(TRIANGLE, 3, 2, 8), 0.8, 0.01),
        (System(TRIANGLE, -3, 2, 8), 1.7, 0.02),
        (System(TRIANGLE, 2, 1, 4, V=0.5), 1.2, 0.03),
        # Two electrons fill a shell. The first lies in its gap, and the second beyond a wide plateau.
        (System(TRIANGLE, 2, 12, 32), 2 / 3, 0.003),
        (System(Lattice.named("two_sites"), 8, 5, 32), 1.1, 0.02),
    ],
    ids=repr,
)
def test_the_search_finds_the_exact_density(system, filling, tolerance):
    found = search.by_monte_carlo(system, filling, Wishes(hmc=HmcSettings(30_000)), SEED)
    assert exact_density(found) == pytest.approx(filling, abs=tolerance)


def test_the_search_is_as_long_as_the_goal_needs_and_never_endless(monkeypatch):
    passes, advance = [], Sampler.advance

    def counting(self, chains, sweeps, *others):
        passes[-1] += sweeps * self.chains * self.thin
        return advance(self, chains, sweeps, *others)

    monkeypatch.setattr(Sampler, "advance", counting)
    monkeypatch.setattr("learnifold.sampling.sampler.USUAL_TRAJECTORIES", 40_000)
    for wishes, tolerance in [
        (Wishes(goal=GoalSettings("density", 0.01)), 0.02),
        (Wishes(goal=GoalSettings("density", 1e-7)), 0.005),
        (Wishes(hmc=HmcSettings(10**12)), 0.005),
    ]:
        passes.append(0)
        found = search.by_monte_carlo(System(TRIANGLE, 3, 2, 8), 0.8, wishes, SEED)
        assert exact_density(found) == pytest.approx(0.8, abs=tolerance)
    assert 2 * passes[0] < min(passes[1:]) <= max(passes[1:]) < 4 * 40_000


def test_a_filling_without_a_signal_is_refused(monkeypatch):
    monkeypatch.setattr(search, "has_signal", lambda power: False)
    with pytest.raises(InputError, match="statistical power is consistent with zero"):
        search.by_monte_carlo(System(TRIANGLE, 3, 2, 4), 0.8, Wishes(hmc=HmcSettings(100)), 0)


@pytest.mark.parametrize("filling", [0, 2, -0.1, 2.5, np.nan, "half"])
def test_an_impossible_filling_is_refused_before_anything_is_written(filling, tmp_path):
    with pytest.raises(InputError, match="filling"):
        sample(System(TRIANGLE, 3, 2, 4), filling=filling, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_run_reports_the_density_that_it_reached_and_resumes_at_its_mu(tmp_path):
    system = System(Lattice.named("ring", size=7), 2, 2, 8)
    options = {"measure": MeasureSettings(time_displaced=False), "analysis": AnalysisSettings(plots=False)}
    first = sample(system, filling=0.875, hmc=HmcSettings(8000), seed=SEED, out=tmp_path, **options).summary
    assert first["system"]["mu"] < -0.1
    assert first["filling"]["value"] == first["observables"]["density"]["value"]
    assert abs(first["filling"]["value"] - 0.875) < 10 * first["filling"]["error"] < 0.02
    again = sample(system, filling=0.875, hmc=HmcSettings(9000), out=tmp_path, resume=True).summary
    assert again["system"]["mu"] == first["system"]["mu"]
    with pytest.raises(InputError, match=r"filling \(it was 0.875\)"):
        sample(filling=0.9, out=tmp_path, resume=True)
