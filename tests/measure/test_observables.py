"""The protocol of an observable, and the fast paths that are held to the built-in ones."""

import numpy as np
import pytest

from learnifold import Hubbard, InputError, Lattice, MeasureSettings, System
from learnifold.dqmc import SpinField
from learnifold.measure import CORRELATORS, Measurement, checked, linear_map
from learnifold.measure.observables import ByIrrep, Energy, Matrix, Observable, SiteAverage, StructureFactor

CHAIN = System(Lattice.named("chain", 5, "open"), U=3.0, beta=2.0, nt=6, mu=0.3)
MODELS = [
    Hubbard.from_system(CHAIN),
    Hubbard.from_system(CHAIN, "integrated", 0.4),
    SpinField(CHAIN),
]


def draw(model, n=3):
    rng = np.random.default_rng(0)
    return model.draw(rng, n) if model.charge_share == 0 else model.gaussian.draw(rng, n) + 0.1j


def renamed(observable, name):
    copy = type("Copy", (), {"name": name, "group": "arrays"})()
    copy.from_correlators = observable.from_correlators
    return copy


def defining(method, formula, **attributes):
    return type("Mine", (Observable,), {method: lambda self, samples: formula(samples), **attributes})()


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_fused_reduction_gives_what_the_classes_say(model):
    forms = [form(name) for form in (SiteAverage, ByIrrep) for name in CORRELATORS]
    forms += [Matrix("single_particle"), Matrix("single_hole")]
    copies = [renamed(form, f"{form.group}_{form.name}") for form in forms]
    measurement = Measurement(model, observables=copies)
    for phase in (np.zeros(3), np.array([np.pi, 0, np.pi if model.charge_share == 0 else 1])):
        values = measurement.weighted(draw(model), phase)
        np.testing.assert_allclose(values["added_time_displaced"], values["time_displaced"], atol=1e-11)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_tabulated_map_gives_what_the_classes_say(model, monkeypatch):
    settings, phase = MeasureSettings(time_displaced=False), np.array([np.pi, 0, np.pi])
    tabulated = Measurement(model, settings).weighted(draw(model), phase)["equal_time"]
    monkeypatch.setattr(linear_map, "_MOST_TABULATED", 0)
    direct = Measurement(model, settings).weighted(draw(model), phase)["equal_time"]
    np.testing.assert_allclose(tabulated, direct, atol=1e-11)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_contracting_by_hand_gives_the_built_in_result(model):
    """Averaged over shifts in time, since the propagators come from a few slices only."""
    doubles = defining(
        "from_propagators", lambda g: np.einsum("nxx,nxx->nx", np.eye(5) - g.up, np.eye(5) - g.down)
    )
    fields = [np.roll(draw(model)[0], shift, axis=0) for shift in range(CHAIN.nt)]
    measured = Measurement(model, MeasureSettings(time_displaced=False), [doubles])(fields)
    expected = measured["sites/double_occupancy"][0]
    np.testing.assert_allclose(measured["arrays/mine"].mean(axis=0), expected, atol=1e-9)


def test_a_standard_observable_may_be_named_again():
    at_pi = StructureFactor("spin", q=np.pi)
    assert checked(CHAIN, [Energy(), StructureFactor("spin"), at_pi]) == (at_pi,)


def spin(c):
    return c.equal_time("spin")


def in_place(c):
    spin(c)[:] = 0


@pytest.mark.parametrize(
    ("observables", "complaint"),
    [
        (Energy(), "must be a list"),
        ([Energy], r"write Energy\(\)"),
        (["energy"], "exactly one of from_correlators"),
        ([defining("from_averages", abs, from_correlators=abs)], "has from_correlators and from_averages"),
        ([defining("from_correlators", spin, name="a/b")], "must be a word"),
        ([defining("from_correlators", lambda c: spin(c)[:, 0, 1], name="energy")], "Two different"),
        ([defining("from_correlators", lambda c: spin(c)[:, 0, 1] ** 2)], "must be linear"),
        ([defining("from_correlators", lambda c: spin(c).sum())], "each of the n samples"),
        ([defining("from_correlators", lambda c: spin(c) - spin(c).mean(axis=0))], "each of the n samples"),
        ([defining("from_correlators", lambda c: None)], "finite numbers"),
        ([defining("from_correlators", lambda c: c.equal_time("spn"))], "no correlator 'spn'"),
        ([defining("from_correlators", lambda c: c.spin)], "mine fails in from_correlators: AttributeError"),
        ([defining("from_correlators", in_place)], "read-only"),
        ([defining("from_correlators", spin, group="sites")], r"\[n, site\]"),
        ([defining("from_correlators", lambda c: c.displaced("spin"))], "measure.time_displaced=true"),
        ([defining("from_propagators", lambda g: g.up.real)], "real part"),
        ([defining("from_averages", lambda a: a["entropy"])], "observables/entropy, which is neither"),
    ],
)
def test_a_broken_observable_is_told_why(observables, complaint):
    with pytest.raises(InputError, match=complaint):
        checked(CHAIN, observables, MeasureSettings(time_displaced=False))


def test_a_molecule_has_no_momenta():
    with pytest.raises(
        InputError, match=r"spin_structure_factor cannot be measured\. triangle is not a crystal"
    ):
        checked(System(Lattice.named("triangle"), 3.0, 1.0, 4), [StructureFactor("spin")])
