import numpy as np
import pytest
from scipy.special import i0, i1

from learnifold.analysis import Estimate, statistical_power
from learnifold.analysis.power import chain_mean
from learnifold.errors import InputError


def test_von_mises_phases_have_their_known_power():
    phase = np.random.default_rng(0).vonmises(0, 0.8, (400, 64))
    power = statistical_power(phase)
    assert abs(power.pull(i1(0.8) / i0(0.8))) < 3
    assert power.error == pytest.approx(np.cos(phase).std() / np.sqrt(phase.size), rel=0.1)
    assert power.tau_int == pytest.approx(0.5, rel=0.2)
    assert power.r_hat == pytest.approx(1, abs=0.003)


def test_random_phases_give_pulls_centred_on_zero():
    rng = np.random.default_rng(1)
    pulls = [statistical_power(rng.uniform(-np.pi, np.pi, (30, 16))).pull(0) for _ in range(400)]
    assert abs(np.mean(pulls)) < 0.15  # A modulus would give about 1.25.
    assert np.std(pulls) == pytest.approx(1, abs=0.15)


@pytest.mark.filterwarnings("ignore:`scipy.odr` is deprecated")
def test_error_agrees_with_the_gamma_method_of_pyerrors(gaussian_chains):
    import pyerrors

    series = gaussian_chains(np.random.default_rng(2), (20_000, 4), tau_int=6)
    theirs = pyerrors.Obs(list(series.T), [f"ensemble|r{chain}" for chain in range(4)])
    theirs.gamma_method()
    ours = chain_mean(series)
    assert ours.value == pytest.approx(theirs.value)
    assert ours.error == pytest.approx(theirs.dvalue, rel=0.1)
    assert ours.tau_int == pytest.approx(6, rel=0.2)


def test_chains_that_never_move_count_as_one_sample_each():
    positions = np.random.default_rng(3).normal(size=24)
    estimate = chain_mean(np.tile(positions, (500, 1)))
    assert estimate.error == pytest.approx(positions.std(ddof=1) / np.sqrt(24))
    assert estimate.r_hat > 100


def test_a_faint_offset_between_chains_enters_the_error():
    rng = np.random.default_rng(4)
    offsets = 0.05 * rng.normal(size=32)
    estimate = chain_mean(offsets + rng.normal(size=(4000, 32)))
    assert estimate.error == pytest.approx(offsets.std() / np.sqrt(32), rel=0.2)


def test_no_sign_problem_and_a_single_sample():
    assert statistical_power(np.zeros((10, 4))).value == 1
    assert statistical_power(np.zeros((10, 4))).error == 0
    assert np.isnan(statistical_power([[0.3]]).error)
    with pytest.raises(InputError, match="non-empty"):
        statistical_power(np.zeros((0, 4)))


def test_an_estimate_prints_two_digits_of_its_error():
    assert str(Estimate(0.091234, 0.00431)) == "0.0912 ± 0.0043"
    assert str(Estimate(1.0, 0.0)) == "1 ± 0"
