import os
import subprocess
import sys

import numpy as np
import pytest

from learnifold import Hubbard, Lattice

SCRIPT = """
import numpy as np
from learnifold import Hubbard, Lattice
from learnifold.simd.lane_types import HAS_WIDE_REGISTERS
assert not HAS_WIDE_REGISTERS
np.save("gradient.npy", Hubbard(Lattice.named("c20"), 3, 8, 16).gradient(np.load("fields.npy")))
"""


@pytest.mark.slow
def test_a_processor_without_wide_registers_gets_the_same_gradient(tmp_path):
    model = Hubbard(Lattice.named("c20"), 3, 8, 16)
    fields = model.gaussian.draw(np.random.default_rng(0), 3)
    np.save(tmp_path / "fields.npy", fields)
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=os.environ | plain, check=True)
    np.testing.assert_allclose(np.load(tmp_path / "gradient.npy"), model.gradient(fields), rtol=0, atol=1e-8)
