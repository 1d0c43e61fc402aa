import numpy as np
import pytest

from learnifold import Lattice
from learnifold.analysis import plots, statistical_power
from learnifold.analysis.plots.zone_path import zone_path
from learnifold.measure.axes import momenta


def test_running_power_ends_at_the_power_of_the_whole_run():
    phase = np.random.default_rng(0).normal(size=(300, 16))
    count, value = plots.running_power({"real": phase}).axes[0].lines[0].get_xydata()[-1]
    assert (count, value) == pytest.approx((phase.size, statistical_power(phase).value))


def test_the_phase_histogram_is_a_density():
    phase = 3 * np.random.default_rng(1).normal(size=(300, 16))
    density, edges, _ = plots.phase_histogram({"real": phase}).axes[0].patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)


def test_overlap_marks_the_critical_points_near_the_data():
    fields = np.random.default_rng(2).normal(size=(2, 50, 4, 3)) - 0.1j
    crosses = plots.overlap(*fields, [-0.2j, -0.5 - 0.3j, 40 + 0j]).axes[0].lines[-1]
    np.testing.assert_allclose(crosses.get_xydata(), [[0, -0.2], [0.5, -0.3]])


def test_only_a_steep_positive_correlator_gets_a_logarithmic_axis():
    decay = np.exp(-np.arange(8.0))
    curves = {
        name: {"value": value, "error": 0.01 * decay} for name, value in (("a", decay), ("b", decay - 0.1))
    }
    assert [axes.get_yscale() for axes in plots.correlators(curves, beta=4).axes] == ["log", "linear"]


@pytest.mark.parametrize(
    ("name", "size", "corners", "points"),
    [("square", 4, [[1, 0], [1, 1]], 7), ("triangular", 6, [[1, 3**-0.5], [2 / 3, 2 * 3**-0.5]], 7)],
)
def test_the_path_through_the_brillouin_zone(name, size, corners, points):
    lattice = Lattice.named(name, size)
    allowed = momenta(lattice)[:, :2]
    path = zone_path(lattice.crystal, allowed)
    np.testing.assert_allclose(
        np.linalg.norm(path.corners[1:3] / np.pi, axis=1), np.linalg.norm(corners, axis=1)
    )
    assert len(path.rows) == points
    assert path.labels[2] == ("(π, π)" if name == "square" else "K")
    walked = np.array([np.interp(path.lengths, path.corner_lengths, side) for side in path.corners.T]).T
    positions = lattice.crystal.coordinates[:, :2].T
    np.testing.assert_allclose(
        np.exp(1j * walked @ positions), np.exp(1j * allowed[path.rows] @ positions), atol=1e-4
    )
