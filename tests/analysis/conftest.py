import numpy as np
import pytest
from scipy.signal import lfilter

from learnifold.analysis.tally import Tally


@pytest.fixture(scope="session")
def gaussian_chains():
    """Stationary unit Gaussians [sweeps, ...] with Γ(t) = ρ^t, whose τ_int is (1 + ρ)/(2(1 − ρ))."""

    def draw(rng, shape, tau_int=0.5):
        rho = (2 * tau_int - 1) / (2 * tau_int + 1)
        noise = rng.normal(size=shape)
        noise[1:] *= np.sqrt(1 - rho**2)
        return lfilter([1], [1, -rho], noise, axis=0)

    return draw


@pytest.fixture(scope="session")
def tally_of():
    """The Tally of measurements {key: [rows, chains, ...]} with their phases [rows, chains]."""

    def build(measured, phase):
        tally = Tally({key: values.shape[2:] for key, values in measured.items()}, phase.shape[1])
        for row, angles in enumerate(phase):
            values = np.hstack([measured[key][row].reshape(len(angles), -1) for key in tally.shapes])
            tally.add(row, 0, (values * np.exp(1j * angles)[:, None]).real, angles)
        return tally

    return build
