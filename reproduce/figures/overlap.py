"""Training data against HMC."""

from reproduce.cases import CASES
from reproduce.figures.style import Pictures
from reproduce.study import Study


def draw(study: Study) -> Pictures:
    """The triangle's training data against HMC on its network, with the constant critical points."""
    yield "overlap", study.network(CASES["triangle"][0], study.slices[-1]) / "plots" / "overlap.png"
