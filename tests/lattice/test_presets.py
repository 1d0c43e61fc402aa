"""The keys that conf/lattice shows in comments are real, and their values are the defaults."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from learnifold import Lattice
from learnifold.settings.lattice import LATTICE_NAMES, LatticeSettings

CONF = Path(__file__).parents[2] / "conf" / "lattice"


@pytest.mark.parametrize("name", LATTICE_NAMES)
def test_the_commented_keys_change_nothing(name, inputs):
    text = (CONF / f"{name}.yaml").read_text(encoding="utf-8")
    shown = yaml.safe_load(re.sub(r"^# (?=\w+: )", "", text, flags=re.MULTILINE))
    needed = {"name": name, "path": str(inputs / "periodic_chain_sisl.xyz") if name == "file" else None}
    ours, default = (Lattice.from_settings(LatticeSettings(**keys)) for keys in (shown | needed, needed))
    assert len(shown) > 3
    assert np.array_equal(ours.hopping, default.hopping)
    assert ours.length_unit == pytest.approx(default.length_unit)
