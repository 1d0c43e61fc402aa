"""The paper finds ⟨S²⟩ on the triangle off the exact value, and does not explain it."""

import numpy as np
import pytest

from .agreement import assert_agrees, run, triangle

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("system", [triangle(3, 8), triangle(4, 6)], ids=repr)
def test_the_action_and_the_estimator_of_the_paper_are_right(system):
    assert_agrees(run(system, 600_000, every=4, contour="shift"), precision=0.02)


def test_the_real_plane_at_the_statistics_of_the_paper_is_off_and_says_so():
    """Where Σ is lost in noise, the ratio centres on ⟨O cos²θ⟩/⟨cos²θ⟩ rather than on ⟨O⟩."""
    runs = [
        run(triangle(3, 8), 100_000, every=10, contour="real", errors="bootstrap", seed=seed).summary
        for seed in range(12)
    ]
    entries = [r["observables"]["spin_squared"] for r in runs]
    values, errors = (np.array([entry[key] for entry in entries]) for key in ("value", "error"))
    print(f"\nS² {np.sort(values).round(2)}, exact {entries[0]['exact']}; errors {np.sort(errors).round(2)}")
    assert np.median(np.abs(values - entries[0]["exact"])) > 0.1
    assert all(any("statistical power" in warning for warning in r["warnings"]) for r in runs)
