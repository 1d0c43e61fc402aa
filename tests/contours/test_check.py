import numpy as np
import pytest

from learnifold import Hubbard, InputError, Lattice, System
from learnifold.contours.check import check_contour
from learnifold.contours.shift import ConstantShift

SYSTEM = System(Lattice.named("triangle"), U=[3.0, 2.0, 4.0], beta=2.0, nt=4, V=0.5)


class Pointwise:
    """φ = f(x), entry by entry."""

    def __init__(self, f, slope):
        self.f, self.slope = f, slope

    def embed(self, x):
        return self.f(x), lambda gradient: (gradient * self.slope(x)).real

    def log_det(self, x):
        return np.log(self.slope(x) + 0j * x).sum(axis=(1, 2))


class Tilted:
    """Only the zero mode is tilted, so a random ray hardly notices."""

    def __init__(self, slope):
        self.slope = slope

    def embed(self, x):
        return x + 1j * self.slope * x.mean(axis=(1, 2), keepdims=True), np.real

    def log_det(self, x):
        return np.full(len(x), np.log(1 + 1j * self.slope))


def broken(**methods):
    return type("Broken", (ConstantShift,), {k: staticmethod(f) for k, f in methods.items()})()


def test_right_contours_pass():
    wavy = Pointwise(lambda x: x + 0.3j * np.sin(x), lambda x: 1 + 0.3j * np.cos(x))
    assert check_contour(wavy, SYSTEM)["log_det_error"] < 1e-7
    assert check_contour(wavy, Hubbard.from_system(SYSTEM, charge_share=0.5))["slope_at_infinity"] < 0.01
    uniform = System(Lattice.named("triangle"), 3.0, 2.0, 4)
    assert check_contour(Tilted(0.9), uniform)["slope_at_infinity"] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("contour", "message"),
    [
        (Pointwise(lambda x: x + 0.3j * np.sin(x), lambda x: 1 - 0.3j * np.cos(x)), "numerical Jacobian"),
        (Pointwise(lambda x: x + 0.01j * np.sin(x), lambda x: 1.0), "numerical Jacobian"),
        (Pointwise(lambda x: x + 0.05j * x**2, lambda x: 1 + 0.1j * x), "does not decay"),
        (Pointwise(lambda x: 5 * np.tanh(x / 5) + 0j, lambda x: np.cosh(x / 5) ** -2), "does not decay"),
        (Tilted(1.2), "does not decay"),
        (object(), "has no embed and no log_det"),
        (ConstantShift, "Make one"),
        (broken(embed=lambda x: x + 0j), "must return two things"),
        (broken(embed=lambda x: (x, np.real)), r"field from embed\(x\) must be a complex"),
        (broken(embed=lambda x: (x + 0j, np.conj)), "pull-back of a gradient must be a real"),
        (broken(log_det=lambda x: 0.0), r"log_det\(x\) must be a complex NumPy array \[3\]; got float"),
        (broken(embed=lambda x: (x + 1j * x.mean(), np.real)), "depends on the other fields"),
    ],
)
def test_wrong_contours_are_refused(contour, message):
    with pytest.raises(InputError, match=message):
        check_contour(contour, SYSTEM)
