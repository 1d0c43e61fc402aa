"""Whether a trained contour keeps the Gaussian decay at infinity."""

import math

from learnifold.contours.network import Network
from learnifold.settings.training import TrainingSettings

LARGEST_SLOPE = 0.9
"""The Gaussian decay ends at 1, and the search for the steepest direction may fall a little short."""


def decay_warnings(network: Network, slope: float, training: TrainingSettings) -> tuple[str, ...]:
    if slope < LARGEST_SLOPE:
        return ()
    if math.isinf(slope):
        return (
            f"{type(network).__name__} does not say how fast its Im φ grows far from the origin. Unless "
            "that is slower than Re φ, the Gaussian decay is lost and results are wrong. Define its "
            "slope_at_infinity.",
        )
    remedies = [f"a training.learning_rate below {training.learning_rate:g}"]
    if training.objective == "flow":
        remedies.append("more flow.samples")
    if network.settings.name != "coupling":
        remedies.append("model=coupling, whose Im φ is bounded")
    return (
        f"Far from the origin, Im φ of this contour grows {slope:.2f} times as fast as Re φ. From 1 on the "
        "Gaussian decay is lost, and results are wrong whatever Σ is. Train again with "
        f"{', or with '.join(remedies)}.",
    )
