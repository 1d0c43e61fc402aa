"""The search for the integrator's step count."""

import pytest

from learnifold.sampling.tuning import StepTuner


@pytest.mark.parametrize("updates", range(6, 40))
def test_it_never_ends_on_a_count_that_fails(updates):
    """Two steps are a little better than the target, so the search keeps drifting down towards one."""
    tuner = StepTuner(target=0.75, length=1.0)
    for _ in range(updates):
        tuner.update({1: 0.2, 2: 0.79}.get(tuner.steps, 0.95))
    assert tuner.final_steps == 2
