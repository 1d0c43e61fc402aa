"""What `contour=auto` considers, how it decides, and what deciding costs."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from learnifold import GoalSettings, HmcSettings, Lattice, LocalFlips, MeasureSettings, System
from learnifold.analysis import Estimate
from learnifold.sampling import Hmc, Sampler, SpinJumps
from learnifold.selection import Wishes, best_untrained, choose, rate
from learnifold.selection.auto import Rating, winner
from learnifold.selection.candidates import DISCRETE, candidates
from tests.seeds import SEED

TRIANGLE, RING = Lattice.named("triangle"), Lattice.named("ring", size=4)
SQUARE = Lattice.named("square", size=(6, 6))
EQUAL_TIMES = Wishes(measure=MeasureSettings(time_displaced=False))


@pytest.fixture
def work(monkeypatch):
    """The multiply-adds of all sweeps, by charge share."""
    counted, advance = {}, Sampler._advance

    def counting(self, stage, chains, sweeps, *others):
        spent = sweeps * self.chains * self.gradients_per_sweep(chains.steps) * self.model.work
        counted[self.model.charge_share] = counted.get(self.model.charge_share, 0) + spent
        return advance(self, stage, chains, sweeps, *others)

    monkeypatch.setattr(Sampler, "_advance", counting)
    return counted


def run_work(choice, hmc):
    sampler = Sampler(choice.model, choice.contour, hmc, 0)
    return sampler.sweeps * sampler.chains * sampler.gradients_per_sweep(6) * choice.model.work


@pytest.mark.parametrize(
    "system",
    [System(SQUARE, 4, 4, 32), System(TRIANGLE, -4, 4, 16, 0.5), System(TRIANGLE, [0, 1, 2], 4, 16)],
    ids=repr,
)
def test_no_pilot_runs_where_the_answer_is_known(system, work):
    assert choose(system).description == "auto: determinant QMC, charge_share=0"
    assert not work


def test_determinant_qmc_wins_while_its_sign_holds(work):
    choice = choose(System(Lattice.named("tetrahedron"), 3, 6, 32), seed=SEED)
    assert (choice.model.charge_share, list(work)) == (0, [0])
    assert work[0] < 0.05 * run_work(choice, HmcSettings())


def test_where_its_sign_fails_a_contour_with_a_signal_takes_over(monkeypatch):
    step = LocalFlips.step

    def with_a_random_sign(self, rng, state):
        state, record = step(self, rng, state)
        return state, replace(record, weight=rng.choice([-1.0, 1.0], len(state.x)))

    monkeypatch.setattr(LocalFlips, "step", with_a_random_sign)
    choice = choose(System(TRIANGLE, 3, 2, 8), seed=SEED, hmc=HmcSettings(20_000), wishes=EQUAL_TIMES)
    assert choice.pilots[0]["charge_share"] == 0 < choice.model.charge_share


def test_a_strongly_coupled_ring_with_v_gets_a_signal_and_longer_chains():
    system = System(Lattice.named("ring", size=5), 8, 10, 40, -2, V=0.3)
    choice = choose(system, seed=SEED, hmc=HmcSettings(40_000), wishes=EQUAL_TIMES)
    assert 0 < choice.model.charge_share < 1  # The charge field alone has Σ = 0.
    assert choice.hmc == {"chains": 32, "thermalization": 400}


def test_with_v_pilots_compare_the_fields_within_a_fifth_of_the_run(work):
    hmc = HmcSettings(60_000)
    choice = choose(System(RING, 4, 4, 16, V=0.2), seed=SEED, hmc=hmc, wishes=EQUAL_TIMES)
    rated = {pilot["charge_share"]: pilot for pilot in choice.pilots}
    # Σ is 1 for all of them, and only the noise of the energy tells them apart.
    assert rated.keys() == {1, 0.15, 0.05}
    assert all(pilot["statistical_power"]["value"] > 0.999 for pilot in rated.values())
    assert rated[choice.model.charge_share]["efficiency"] > 0.7 * max(p["efficiency"] for p in rated.values())
    assert sum(work.values()) < 0.25 * run_work(choice, hmc)


def test_pilots_shrink_with_a_run_that_its_goal_makes_short(work):
    system, spent = System(RING, 4, 4, 16, V=0.2), []
    for error in (1.0, 1e-5):
        work.clear()
        wishes = replace(EQUAL_TIMES, goal=GoalSettings(error=error))
        choice = choose(system, seed=SEED, hmc=HmcSettings(40_000), wishes=wishes)
        spent.append((len(choice.pilots), sum(work.values())))
    assert (spent[0][0], spent[1][0]) == (1, 3)
    assert 3 * spent[0][1] < spent[1][1] < 0.25 * run_work(choice, HmcSettings(40_000))


@pytest.mark.parametrize(
    ("system", "wishes", "first"),
    [
        (System(TRIANGLE, 3, 4, 16), {}, DISCRETE),
        (System(TRIANGLE, 3, 4, 16), {"zero_mode": "sampled"}, ("sampled", 0.15)),
        (System(TRIANGLE, 3, 4, 16), {"charge_share": 0.5}, ("integrated", 0.5)),
        (System(TRIANGLE, 3, 4, 16), {"hmc": HmcSettings(steps=4)}, ("integrated", 0.15)),
        (System(TRIANGLE, 3, 4, 16), {"hmc": HmcSettings(length=0.5)}, ("integrated", 0.15)),
        (System(TRIANGLE, 3, 4, 16, V=2.5), {"updates": [Hmc(), SpinJumps()]}, ("integrated", 0.15)),
        (System(Lattice.named("c20"), 11.26, 2, 16, V="ohno"), {}, ("integrated", 0.15)),
        (System(Lattice.named("c60"), 11.26, 2, 16, V="ohno"), {}, ("sampled", 1)),
        (System(SQUARE, 4, 4, 32, V=0.1), {}, ("sampled", 0.15)),
        (System(SQUARE, 4, 4, 32), {"charge_share": 1}, ("integrated", 1)),
    ],
)
def test_what_the_user_states_and_the_interaction_limit_the_candidates(system, wishes, first):
    found = candidates(system, Wishes(**wishes))
    assert found[0] == first
    assert (DISCRETE in found) == (first == DISCRETE)


def rating(share, power, cost, mixes=True, error=0.03):
    return Rating(SimpleNamespace(charge_share=share), None, Estimate(power, error), Estimate(cost, 0), mixes)


@pytest.mark.parametrize(
    ("ratings", "best"),
    [
        ([rating(1, 0.9, 5.0), rating(0.15, 0.6, 1.0)], 1),
        ([rating(1, 0.4, 5.0, mixes=False), rating(0.15, 0.01, 1e-3)], 0),
        ([rating(1, 0.4, 1.0, mixes=False), rating(0.15, 0.3, 5.0)], 1),
        ([rating(1, 0.13, 90.0), rating(0.15, 0.33, 1.0, mixes=False, error=0.09)], 1),
        ([rating(1, 0.4, math.nan), rating(0.15, 0.3, 5.0)], 1),
        ([rating(1, 0.05, 1.0), rating(0, -0.02, 9.0), rating(0.15, 0.08, 1.0)], 1),
    ],
)
def test_a_signal_comes_first_and_then_the_cost_that_mixing_allows(ratings, best):
    assert winner(ratings) is ratings[best]


def test_costs_are_measured_with_their_errors():
    system = System(TRIANGLE, 3, 4, 16)
    choice, cost = best_untrained(system, SEED, work=3e8)
    plane = choose(system, "tangent")
    dearer = rate(plane.model, plane.contour, seed=SEED, work=1e9)
    assert choice.model.charge_share == 0
    assert 0 < cost.error < 0.3 * cost.value
    assert dearer.power.value < cost.power.value


def test_a_default_run_is_shorter_on_a_large_lattice():
    lengths = []
    for name in ("triangle", "c60"):
        choice = choose(System(Lattice.named(name), 3, 6, 32), "real")
        sampler = Sampler(choice.model, choice.contour, HmcSettings(None), 0)
        lengths.append(sampler.sweeps * sampler.chains)
    assert lengths[0] >= 100_000 > 10 * lengths[1] > 10_000
