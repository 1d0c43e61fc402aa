"""The compiled sweeps on a plane, against the move-by-move ones that any other contour gets."""

import numpy as np
import pytest

from learnifold import HmcSettings, Hubbard, Lattice
from learnifold.contours.shift import ConstantShift
from learnifold.sampling import Sampler, plane, sweeps


class Disguised(ConstantShift):
    """The same plane, which the sampler cannot know."""


@pytest.fixture
def calls(monkeypatch):
    """The modules that played a sweep."""
    called = set()
    for module, name in ((plane, "run_sweeps"), (sweeps, "_sweep")):

        def watched(*arguments, module=module, original=getattr(module, name)):
            called.add(module)
            return original(*arguments)

        monkeypatch.setattr(module, name, watched)
    return called


def run(model, contour, **settings):
    sampler = Sampler(model, contour, HmcSettings(**{"chains": 21, "thermalization": 2} | settings), seed=3)
    return sampler.advance(sampler.start(), 4, keep_every=3)


@pytest.mark.parametrize(
    ("physics", "settings"),
    [
        ({}, {}),
        ({}, {"steps": 1, "length": 0.2, "chains": 1}),
        ({"mu": 0.4}, {"radial": True, "jumps": True}),
        ({"zero_mode": "integrated", "charge_share": 0.2}, {"length": 0.5}),
        ({"U": [1.0, 2.0, 1.5, 2.5], "charge_share": 0.5}, {"thin": 2}),
        ({"V": 0.3}, {"thin": 3, "radial": True, "jumps": True}),
    ],
)
def test_compiled_sweeps_give_the_same_chains(physics, settings, calls, monkeypatch):
    monkeypatch.setattr(plane, "_BATCH_BYTES", 20_000)  # Batches then end within sweeps.
    model = Hubbard(Lattice.named("tetrahedron"), **{"U": 2.0, "beta": 2.0, "nt": 8} | physics)
    shift = model.tangent_shift + 0.01 * np.arange(model.shape[1])
    chains, block = run(model, ConstantShift(shift), **settings)
    assert calls == {plane}
    expected_chains, expected = run(model, Disguised(shift), **settings)
    assert calls == {plane, sweeps}

    assert expected.accepted.any()
    assert chains.steps == expected_chains.steps
    kinds = len(chains.moves.names)  # The other also counts its accept step for the Jacobian.
    np.testing.assert_allclose(chains.moves.sums, expected_chains.moves.sums[:kinds], rtol=1e-5, atol=1e-7)
    for name in ("phase", "action", "log_det", "accepted", "kept", "fields"):
        np.testing.assert_allclose(getattr(block, name), getattr(expected, name), atol=1e-7, err_msg=name)
    for name, values in expected_chains.evaluated.items():
        np.testing.assert_allclose(chains.evaluated[name], values, atol=1e-7, err_msg=name)


def test_a_proposal_that_overflows_is_rejected(monkeypatch):
    model = Hubbard(Lattice.named("tetrahedron"), U=2.0, beta=2.0, nt=8, charge_share=0.5)
    _, expected = run(model, ConstantShift(), jumps=False, steps=4)

    monkeypatch.setattr(model, "draw_jumps", lambda rng, n: np.full((n, 1, 1), 1e4))
    assert not np.isfinite(model.action(expected.fields[0] + 1e4)).any()
    _, block = run(model, ConstantShift(), jumps=True, steps=4)
    np.testing.assert_allclose(block.fields, expected.fields, atol=1e-9)
