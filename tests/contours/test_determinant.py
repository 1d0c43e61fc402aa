"""The compiled determinants, against LAPACK."""

import numpy as np
import pytest

from learnifold.contours.determinant import log_det_one_plus_i
from learnifold.contours.layer_jacobian import LayerJacobian


def assert_log_dets(found, slopes):
    sign, log_modulus = np.linalg.slogdet(np.eye(slopes.shape[1]) + 1j * slopes)
    np.testing.assert_allclose(np.exp(found - log_modulus), sign, atol=1e-9)


@pytest.mark.parametrize("size", [1, 8, 13, 50])
@pytest.mark.parametrize("steepness", [0.1, 1.0, 100.0])
def test_any_matrix(size, steepness):
    slopes = np.random.default_rng(size).normal(0, steepness / np.sqrt(size), (20, size, size))
    assert_log_dets(log_det_one_plus_i(slopes), slopes)


def test_a_vanishing_pivot_and_a_broken_matrix_spoil_nothing_else():
    slopes = np.random.default_rng(0).normal(0, 0.5, (3, 12, 12))
    slopes[0, :2, :2] = [[0, 1], [-1, 0]]  # The leading 2×2 block of 1 + iA is singular.
    slopes[2, 3, 4] = np.nan
    found = log_det_one_plus_i(slopes)
    assert_log_dets(found[:2], slopes[:2])
    assert np.isnan(found[2])


@pytest.mark.parametrize(("size", "hidden"), [(1, 2), (16, 32), (21, 50), (24, 24), (40, 7)])
@pytest.mark.parametrize("steepness", [0.3, 100.0])
def test_a_hidden_layer(size, hidden, steepness):
    rng = np.random.default_rng(hidden)
    inner = rng.normal(0, 1 / np.sqrt(size), (hidden, size))
    outer = rng.normal(0, steepness / np.sqrt(hidden), (size, hidden))
    gains = rng.random((9, hidden))
    assert_log_dets(LayerJacobian(inner, outer).log_det(gains), (outer * gains[:, None]) @ inner)


@pytest.mark.parametrize("rank", [0, 3])
def test_a_hidden_layer_of_low_rank(rank):
    rng = np.random.default_rng(rank)
    inner = rng.normal(size=(20, rank)) @ rng.normal(size=(rank, 10))
    outer, gains = rng.normal(0, 0.1, (10, 20)), rng.random((4, 20))
    assert_log_dets(LayerJacobian(inner, outer).log_det(gains), (outer * gains[:, None]) @ inner)
