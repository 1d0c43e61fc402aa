import subprocess
import sys

import pytest

import learnifold

# Released names. This list may grow, and never shrinks.
RELEASED = """AnalysisSettings FlowSettings HmcSettings Hubbard InputError Lattice LearnifoldError
MeasureSettings ModelSettings Result System TrainingSettings analyze diagonalize sample to_pyerrors train"""


@pytest.mark.parametrize("name", RELEASED.split())
def test_a_released_name_is_there(name):
    assert name in learnifold.__all__
    assert callable(getattr(learnifold, name))


def test_sampling_needs_neither_pytorch_nor_the_tracking_stack():
    code = "import sys; from learnifold import analyze, diagonalize, sample; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"torch", "pytorch_lightning", "mlflow", "hydra"} & set(loaded.split())
