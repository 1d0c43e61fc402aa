import h5py
import pytest

from learnifold import Lattice
from learnifold.runs.sample import sample
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System


@pytest.fixture(scope="session")
def small_triangle():
    """A system with a clear sign problem, on which a short run is still precise."""
    return lambda nt=6, U=3.0: System(Lattice.named("triangle"), U, beta=3.0, nt=nt)


@pytest.fixture(scope="session")
def short_run(small_triangle):
    """`sample` with small settings, any of which can be overridden."""

    def run(out=None, trajectories=1920, chains=32, **overrides):
        arguments = {
            "system": small_triangle(),
            "contour": "tangent",
            "hmc": HmcSettings(trajectories=trajectories, chains=chains, thermalization=20),
            "measure": MeasureSettings(every=3),
            "analysis": AnalysisSettings(plots=False),
        }
        return sample(**arguments | overrides, out=out)

    return run


@pytest.fixture(scope="session")
def stored_arrays():
    """Every dataset of a run's ensemble, read with h5py alone."""

    def read(folder):
        with h5py.File(folder / "ensemble.h5") as file:
            names = []
            file.visit(names.append)
            return {name: file[name][:] for name in names if isinstance(file[name], h5py.Dataset)}

    return read
