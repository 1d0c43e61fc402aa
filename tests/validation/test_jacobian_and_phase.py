"""⟨Q⟩ on three contours, on a system where the answer is wrong without the phase or the Jacobian."""

import h5py
import numpy as np
import pytest

from learnifold import Hubbard
from learnifold.analysis.power import chain_mean

from .agreement import SMALL_TRIANGLE, assert_agrees, run

EXACT_CHARGE = 0.036133148715745675  # From an independent diagonalisation.


def deviations(folder):
    """⟨Q⟩ − exact from the stored ensemble, with the full weight and with a part of it left out."""
    with h5py.File(folder / "ensemble.h5") as file:
        fields, rows = file["fields"][:], file["field_sweeps"][:]
        phase, log_det = file["phase"][:][rows], file["log_det"][:][rows]
    model = Hubbard.from_system(SMALL_TRIANGLE)
    charge = 1j * (model.gradient(fields) - fields @ model.gaussian.precision).sum(axis=-1).mean(axis=-1)
    weights = {
        "full": np.exp(1j * phase),
        "no phase": np.ones_like(phase),
        "no Jacobian": np.exp(1j * phase - log_det),
    }
    return {key: chain_mean((w * (charge - EXACT_CHARGE)).real / w.real.mean()) for key, w in weights.items()}


@pytest.mark.parametrize("contour", ["real", "tangent", "network"])
def test_the_charge_needs_the_whole_weight(contour, trained, tmp_path):
    options = {"ckpt": trained(SMALL_TRIANGLE, small=True)} if contour == "network" else {"contour": contour}
    result = run(SMALL_TRIANGLE, 250_000, every=10, out=tmp_path, **options)
    assert_agrees(result, precision=0.015)

    deviation = deviations(tmp_path)
    print(*(f"  {key}: deviation {value}" for key, value in deviation.items()), sep="\n")
    reported = result.summary["observables"]["charge"]["value"]
    assert reported == pytest.approx(EXACT_CHARGE + deviation["full"].value, abs=1e-9)
    assert abs(deviation["full"].pull(0)) < 3.5
    assert abs(deviation["no phase"].pull(0)) > 10
    if contour == "network":
        assert abs(deviation["no Jacobian"].pull(0)) > 5
