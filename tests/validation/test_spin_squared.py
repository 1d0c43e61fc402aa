"""The paper finds ⟨S²⟩ on the triangle off the exact value, and does not explain it."""

import pytest

from .agreement import assert_agrees, run, triangle

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("system", [triangle(3, 8), triangle(4, 6)], ids=repr)
def test_the_action_and_the_estimator_of_the_paper_are_right(system):
    assert_agrees(run(system, 600_000, every=4, contour="shift"), precision=0.02)
