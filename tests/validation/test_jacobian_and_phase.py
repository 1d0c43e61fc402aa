"""⟨Q⟩ on three contours, on systems where the answer is wrong without the phase or the Jacobian.

Near half filling, the zeros of the particles' and the holes' determinant nearly coincide, at Σ_t φ_tx = ±π.
A site's double occupancy has a double pole there, and so a tail of index 1.6 towards negative values. A run
that happens to miss the tail on one site lies high by up to six of its errors, and one whose chain sticks
there lies low. Doping parts the zeros, and the poles are then simple.
"""

import h5py
import numpy as np
import pytest

from learnifold import Hubbard, Lattice, System, exact
from learnifold.analysis.power import chain_mean

from .agreement import assert_agrees, run

NEARLY_HALF_FILLED, DOPED = (System(Lattice.named("triangle"), 3.0, 2.0, 8, mu) for mu in (0.4, 1.5))


def deviations(system, folder):
    """⟨Q⟩ − exact from the stored ensemble, with the full weight and with a part of it left out."""
    with h5py.File(folder / "ensemble.h5") as file:
        fields, rows = file["fields"][:], file["field_sweeps"][:]
        phase, log_det = file["phase"][:][rows], file["log_det"][:][rows]
    model = Hubbard.from_system(system)
    known = exact.solve(system).values["observables/charge"]
    charge = 1j * (model.gradient(fields) - fields @ model.gaussian.precision).sum(axis=-1).mean(axis=-1)
    weights = {
        "full": np.exp(1j * phase),
        "no phase": np.ones_like(phase),
        "no Jacobian": np.exp(1j * phase - log_det),
    }
    return {key: chain_mean((w * (charge - known)).real / w.real.mean()) for key, w in weights.items()}


def test_the_exact_charge_is_that_of_an_independent_diagonalisation():
    assert exact.solve(NEARLY_HALF_FILLED).values["observables/charge"] == pytest.approx(0.036133148715745675)


@pytest.mark.parametrize("contour", ["real", "tangent", "network"])
def test_the_charge_needs_the_whole_weight(contour, trained, tmp_path):
    system = NEARLY_HALF_FILLED if contour == "real" else DOPED
    options = {"ckpt": trained(system, small=True)} if contour == "network" else {"contour": contour}
    result = run(system, 200_000, every=5, out=tmp_path, **options)
    assert_agrees(result, precision=0.015, precise=["charge"], near_zeros=system is NEARLY_HALF_FILLED)

    deviation = deviations(system, tmp_path)
    print(*(f"  {key}: deviation {value}" for key, value in deviation.items()), sep="\n")
    reported = result.summary["observables"]["charge"]
    assert reported["value"] == pytest.approx(reported["exact"] + deviation["full"].value, abs=1e-9)
    assert abs(deviation["full"].pull(0)) < 3.5
    assert abs(deviation["no phase"].pull(0)) > 10
    if contour == "network":
        assert abs(deviation["no Jacobian"].pull(0)) > 5
