import numpy as np
import pytest
from scipy.signal import lfilter

from learnifold.analysis.sums import EnsembleSums, RunningSums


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
def sums_of():
    """The sums of measurements {key: [rows, chains, ...]} with their phases [rows, chains]."""

    def build(measured, phase):
        ordered = dict(sorted(measured.items(), key=lambda item: item[1].ndim))
        sums = RunningSums({key: values.shape[2:] for key, values in ordered.items()}, phase.shape[1])
        values = np.concatenate([values.reshape(*phase.shape, -1) for values in ordered.values()], axis=2)
        sums.add(0, 0, (values * np.exp(1j * phase)[..., None]).real, np.cos(phase))
        return EnsembleSums({"equal_time": sums})

    return build
