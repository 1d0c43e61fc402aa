"""Every update against one distribution that can be drawn from directly, and what is reported of each."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import learnifold
from learnifold import HmcSettings, Hubbard, InputError, Lattice, LineFlips, LocalFlips, Splicing, System
from learnifold.analysis.history import History, acceptance, move_entries, move_warnings
from learnifold.analysis.power import chain_mean
from learnifold.contours.shift import ConstantShift
from learnifold.dqmc import SpinField, splicing
from learnifold.sampling import Chains, Hmc, Jumps, Record, Sampler, SpinJumps
from learnifold.sampling.schedule import name_of
from learnifold.sampling.updates import BUILT_IN
from tests.seeds import SEED

# One site on one slice has the two variables φ and χ. So its distribution is known on a grid.
SITE = Hubbard(Lattice.from_hopping([[0.0]]), U=6.0, beta=1.5, nt=1, mu=0.3, charge_share=0.6)
PLANE = ConstantShift([0.4, 0.0])
# Three sites on two slices have 64 discrete fields.
SPINS = SpinField(System(Lattice.named("triangle"), U=[4.0, 2.0, -1.0], beta=1.5, nt=2, mu=0.4))
# So has one site on six. It is cold enough for two hotter rungs, with rings of unequal lengths.
COLD = SpinField(System(Lattice.from_hopping([[0.0]]), U=8.0, beta=6.0, nt=6, mu=3.9))
CHAINS = 6000


class Wavy:
    def embed(self, x):
        return x + 0.5j * np.cos(x), lambda gradient: (gradient * (1 - 0.5j * np.sin(x))).real

    def log_det(self, x):
        return np.log(1 - 0.5j * np.sin(x)).sum(axis=(1, 2))


class RandomWalk:
    """A user's update with a state of its own: its width, which it tunes while it may."""

    def step(self, rng, state):
        width = state.memory.get("width", np.ones(len(state.x)))
        state, record = state.metropolis(rng, state.x + width[:, None, None] * rng.normal(size=state.x.shape))
        return state.remember(width=width * np.exp(state.thermalising * (record.accepted - 0.5))), record


class SiteFlip:
    """A user's update of the discrete field."""

    def step(self, rng, state):
        chosen = np.arange(state.x[0].size) == rng.integers(state.x[0].size, size=(len(state.x), 1))
        return state.metropolis(rng, np.where(chosen.reshape(state.x.shape), -state.x, state.x))


def continuous_draws(contour, rng):
    """Independent fields from |e^{−S} det J|, and the distance of any fields from that, along both axes."""
    edges = np.linspace(-20, 20, 401)
    grid = np.stack(np.meshgrid(*[edges[1:] - 0.05] * 2, indexing="ij"), axis=-1).reshape(-1, 1, 2)
    weight = np.exp(-(SITE.action(contour.embed(grid)[0]) - contour.log_det(grid)).real)
    weight /= weight.sum()
    expected = [np.cumsum(weight.reshape(400, 400).sum(axis=other)) for other in (1, 0)]

    def distance(x):
        found = [np.searchsorted(np.sort(column), edges[1:]) / len(x) for column in x[:, 0].T]
        return np.abs(np.subtract(found, expected)).max()

    return grid[rng.choice(len(grid), CHAINS, p=weight)] + rng.uniform(-0.05, 0.05, (CHAINS, 1, 2)), distance


def discrete_draws(model, rng):
    """Likewise, with the fields in the order of their weights."""
    fields = np.array(list(itertools.product([-1, 1], repeat=6)), dtype=np.int8).reshape(-1, *model.shape)
    weight = np.exp(-model.action(fields).real)
    weight /= weight.sum()

    def distance(x):
        found = (x[:, None] == fields).all(axis=(2, 3)).mean(axis=0)
        return np.abs(np.cumsum((found - weight)[np.argsort(weight)])).max()

    return fields[rng.choice(len(fields), CHAINS, p=weight)], distance


def distance_after(updates, contour, thin=1):
    """Kolmogorov's √n·D after some sweeps from equilibrium. It exceeds 2.3 once in 20,000."""
    model = SITE if contour else COLD if isinstance(updates[0], Splicing) else SPINS
    rng = np.random.default_rng(SEED)
    x, distance = continuous_draws(contour, rng) if contour else discrete_draws(model, rng)
    sampler = Sampler(model, contour, HmcSettings(chains=len(x), thin=thin), SEED, updates=updates)
    sampler._size = len(x)  # One group is quicker.
    chains = sampler.advance(Chains(x, 0, steps=3), 12)[0]
    assert (chains.x != x).any(axis=(1, 2)).mean() > 0.35
    return np.sqrt(len(x)) * distance(chains.x)


CASES = [
    *(
        (kind(), contour, thin)
        for kind in (*BUILT_IN.values(), RandomWalk)
        for contour, thin in [(PLANE, 1), (Wavy(), 1), (Wavy(), 2)]
    ),
    *((kind(), None, 1) for kind in (LocalFlips, LineFlips, Splicing, SiteFlip)),
]


@pytest.mark.parametrize(
    ("update", "contour", "thin"), CASES, ids=lambda each: None if isinstance(each, int) else name_of(each)
)
def test_every_update_keeps_the_distribution(update, contour, thin, monkeypatch):
    monkeypatch.setattr(splicing, "_FIRST_STEPS", 5)  # One site's hotter copies relax at once.
    assert distance_after([update], contour, thin) < 2.3


def test_that_test_leaves_out_no_public_update():
    names = [name for name, home in learnifold._HOMES.items() if home.startswith(("sampling", "dqmc"))]
    public = {getattr(learnifold, name) for name in names} - {learnifold.Update}
    assert Hmc in (updates := {kind for kind in public if hasattr(kind, "step")})
    assert updates <= {type(case[0]) for case in CASES}


@pytest.mark.parametrize(("contour", "thin"), [(Wavy(), 3), (None, 2)])
def test_so_do_all_of_them_together(contour, thin):
    assert distance_after([RandomWalk() if contour else SiteFlip(), "default"], contour, thin) < 2.3


def test_that_test_notices_flips_that_are_accepted_too_readily():
    class Eager:
        def step(self, rng, state):
            return state.metropolis(rng, state.x * rng.choice([-1, 1], state.x.shape), log_factor=0.5)

    assert distance_after([Eager()], None) > 4


def test_that_test_notices_a_forgotten_change_of_volume():
    class Stretch:
        def step(self, rng, state):
            return state.metropolis(rng, state.x * np.exp(rng.normal(0, 0.3, (len(state.x), 1, 1))))

    assert distance_after([Stretch()], PLANE) > 4


def run(model, contour=PLANE, updates=None, sweeps=40, **settings):
    hmc = HmcSettings(**{"chains": 64, "thermalization": 20} | settings)
    sampler = Sampler(model, contour, hmc, SEED, updates=updates)
    chains, block = sampler.advance(sampler.start(), sweeps, keep_every=1)
    history = History(sampler.chains, chains.moves)
    history.add(block.phase, block.accepted)
    return [history], block


def test_the_acceptance_is_that_of_one_trajectory_whatever_the_thinning():
    model, settings = Hubbard(Lattice.named("triangle"), 4.0, 2.0, 8), {"steps": 2, "thermalization": 60}
    (single, _), (thinned, block) = (run(model, ConstantShift(), thin=n, **settings) for n in (1, 4))
    assert acceptance(single) == pytest.approx(single[0].moves.mean() / 40)
    assert acceptance(thinned) == pytest.approx(acceptance(single), abs=0.07)
    assert block.accepted.mean() > acceptance(thinned) + 0.2
    assert move_entries(thinned)["hmc"]["proposals"] == 4 * 40 * 64


def test_each_kind_of_move_is_reported_apart():
    histories, _ = run(SITE, Wavy(), thin=2, steps=8, sweeps=100)
    moves = move_entries(histories)
    assert list(moves)[:4] == ["hmc", "radial", "jumps", "jacobian"]
    for name in ("hmc", "jacobian"):
        mean = moves[name]["exp_minus_delta_h"]
        assert abs(mean["value"] - 1) < 4.5 * mean["error"] < 0.3
    assert 0.05 < moves["jumps"]["acceptance"]["value"] < moves["hmc"]["acceptance"]["value"] - 0.1
    assert move_warnings(histories) == []


def test_divergent_moves_and_a_needed_move_that_never_succeeds_are_reported(monkeypatch):
    monkeypatch.setattr(SITE, "draw_jumps", lambda rng, n: np.full((n, 1, 1), 1e3), raising=False)
    histories, _ = run(SITE)
    assert move_entries(histories)["jumps"]["divergent"] == 40 * 64
    (warning,) = move_warnings(histories)
    assert "'jumps' was never accepted" in warning


def test_a_chain_that_starts_on_a_spike_is_restarted(monkeypatch):
    class Needle(Wavy):
        def log_det(self, x):
            return super().log_det(x) + 50 * (x == 0.5).all(axis=(1, 2))

    sampler = Sampler(SITE, Needle(), HmcSettings(chains=16, thin=2, thermalization=16), SEED)
    monkeypatch.setattr(sampler, "_first_positions", lambda group: np.linspace([[0.5, 0.5]], 1, 8))
    assert not (sampler.start().x == 0.5).all(axis=(1, 2)).any()


def test_a_list_of_the_default_updates_gives_the_default_chains():
    model = Hubbard(Lattice.named("triangle"), 3.0, 2.0, 4, charge_share=0.3)
    default, *listed = (
        run(model, ConstantShift(), updates, 5)[1].fields
        for updates in (None, [Hmc(), SpinJumps()], [Jumps(), Hmc()], ["default"])
    )
    np.testing.assert_array_equal(listed, [default] * 3)


@pytest.mark.parametrize(
    ("hopping", "has_walls"),
    [
        ([[1e-9, 1], [1, 0]], True),
        ([[0.5, 1], [1, -0.5]], True),
        ([[0, 1, 0.05], [1, 0, 1], [0.05, 1, 0]], True),
        ([[0, 1, 0.8], [1, 0, 1], [0.8, 1, 0]], False),
    ],
)
def test_nearly_bipartite_lattices_keep_their_radial_updates_and_jumps(hopping, has_walls):
    model = Hubbard(Lattice.from_hopping(hopping), 10.0, 6.0, 4)
    histories, _ = run(model, ConstantShift(), sweeps=1, chains=8, thermalization=0)
    assert list(move_entries(histories)) == (["hmc", "radial", "jumps"] if has_walls else ["hmc"])


class Ising:
    """Three spins on a ring, whose weight is negative where all point up."""

    work, passes, chains_per_group = 1.0, 1, 32

    def draw(self, rng, n):
        return rng.choice(np.int8([-1, 1]), (n, 3))

    def action(self, s):
        return (
            -0.4 * (s * np.roll(s, 1, axis=1)).sum(axis=1) + 0.3 * s.sum(axis=1) + 1j * np.pi * (s > 0).all(1)
        )

    def updates(self, settings):
        return [self]

    def step(self, rng, state):
        flipped = state.x * np.where(np.arange(3) == rng.integers(3, size=(len(state.x), 1)), -1, 1)
        state, record = state.metropolis(rng, flipped)
        sign = np.cos(state.action.imag)
        return state, replace(record, measured=sign[:, None] * state.x, weight=sign)


def test_a_discrete_field_is_sampled_and_measured_on_the_way():
    fields = np.array(list(itertools.product([-1, 1], repeat=3)))
    weights = np.exp(-Ising().action(fields)).real
    block = run(Ising(), None, sweeps=200, thin=3)[1]
    assert (block.fields.dtype, block.measured.shape) == (np.int8, (200, 64, 3))
    sign = chain_mean(np.cos(block.phase))
    assert abs(sign.pull(weights.sum() / np.abs(weights).sum())) < 4.5
    deviation = chain_mean(block.measured[..., 0] - block.weight * (weights @ fields[:, 0] / weights.sum()))
    assert abs(deviation.pull(0)) < 4.5
    assert max(sign.error, deviation.error) < 0.02
    with pytest.raises(InputError, match="needs a continuous field"):
        run(Ising(), None, [Hmc()])


def update(step):
    return type("Broken", (), {"step": lambda self, rng, state: step(rng, state)})()


def in_place(rng, state):
    np.negative(state.x, out=state.x)
    return state.metropolis(rng, state.x)


def stays(state):
    return state, Record(np.ones(len(state.x), bool))


@pytest.mark.parametrize(
    ("updates", "message"),
    [
        ([], "at least one update"),
        (Hmc(), "must be a list"),
        ([Hmc], r"Make one: Hmc\(\)"),
        (["hmc"], "needs a method step"),
        ([update(lambda rng, state: state)], r"broken must return \(State, Record\)"),
        ([update(lambda rng, state: (state, Record(True)))], "one entry for each"),
        ([update(lambda rng, state: state.metropolis(rng, state.x[0]))], "shape of state.x"),
        ([update(lambda rng, state: stays(replace(state, x=state.x + 1)))], "action is not that of its x"),
        ([update(lambda rng, state: stays(state.remember(width=1.0)))], "whose first axis is the 32 chains"),
        (
            [update(lambda rng, state: stays(state.at(state.x + np.random.default_rng().random())))],
            "from rng",
        ),
        ([update(in_place)], "changed its state in place"),
    ],
)
def test_an_update_that_breaks_its_protocol_is_refused(updates, message):
    with pytest.raises(InputError, match=message):
        run(SITE, updates=updates)


def test_spin_jumps_need_a_spin_field():
    with pytest.raises(InputError, match="set charge_share below 1"):
        run(Hubbard.from_system(SITE.system), ConstantShift(), [Hmc(), SpinJumps()])
