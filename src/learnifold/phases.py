"""The weight e^{iθ} of a sampled field.

Where the chains run on the contour itself, θ is real. Where they run on its guide, the weight also has the
modulus ρ = |e^{−S} det J| on the contour over that on the guide. Then θ is complex, with Im θ = −ln ρ.
"""

import numpy as np

from learnifold.arrays import ComplexArray, RealArray

Phases = RealArray | ComplexArray


def moduli(phase: Phases) -> RealArray:
    """ρ = |e^{iθ}|."""
    return np.exp(-phase.imag) if np.iscomplexobj(phase) else np.ones(phase.shape)


def real_weights(phase: Phases) -> RealArray:
    """Re e^{iθ}."""
    return moduli(phase) * np.cos(phase.real)
