"""docs/extending.md, run as it stands and held to exact values."""

import re
from pathlib import Path

import pytest

import learnifold
from learnifold import AnalysisSettings, HmcSettings, InputError, MeasureSettings, analyze
from tests.seeds import SEED

from .agreement import assert_agrees

PAGE = Path(__file__).parents[2] / "docs" / "extending.md"
BLOCKS = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def page():
    """The names that its examples define."""
    names = {}
    exec(BLOCKS[0], names)
    names["sample"] = lambda *arguments, **options: learnifold.sample(*arguments, seed=SEED, **options)
    for block in BLOCKS[1:]:
        assert len(block.splitlines()) <= 25
        exec(block, names)
    return names


@pytest.mark.parametrize("name", ["on_ripple", "with_steps", "with_spin"])
def test_each_example_agrees_with_the_exact_values(page, name):
    assert_agrees(page[name], precision=0.04, precise=["charge"])


def test_each_piece_took_part(page):
    assert page["on_ripple"].summary["contour"]["description"].startswith("own: ripple")
    assert 0.25 < page["with_steps"].summary["moves"]["static_steps"]["acceptance"]["value"] < 0.55
    # On a triangle, S(S + 1) = Σ_x S_x² + 6 S_x·S_y, and S_x² = ¾ (n − 2 n↑n↓).
    found = page["with_spin"].summary["observables"]
    known = {name: entry["exact"] for name, entry in found.items()}
    bond = (known["spin_squared"] - 3 * 0.75 * (known["density"] - 2 * known["double_occupancy"])) / 6
    assert found["bond_spin"]["exact"] == pytest.approx(bond)
    assert abs(found["bond_spin"]["value"] - bond) < 4 * found["bond_spin"]["error"] < 0.1 * abs(bond)


def test_a_run_with_own_pieces_resumes_with_them_and_is_analysed_without(page, tmp_path):
    pieces = {
        "contour": page["contour"],
        "updates": ["default", page["StaticSteps"]()],
        "observables": [page["BondSpin"]()],
    }

    def run(out, trajectories, **options):
        return learnifold.sample(
            page["system"],
            hmc=HmcSettings(trajectories, chains=16, thermalization=8),
            measure=MeasureSettings(time_displaced=False),
            analysis=AnalysisSettings(plots=False),
            out=tmp_path / out,
            resume=True,
            **options,
        ).summary

    whole, _ = run("whole", 480, **pieces), run("parts", 160, **pieces)
    for change, message in [
        ({"contour": None}, "files hold no code"),
        ({"updates": None, "observables": None}, "its updates and observables as objects"),
        ({"contour": page["Ripple"](0.19, 0.03)}, "cannot be resumed on this contour"),
        ({"updates": ["default"]}, "different updates"),
    ]:
        with pytest.raises(InputError, match=message):
            run("parts", 480, **pieces | change)
    parts = run("parts", 480, **pieces)
    assert (parts["observables"], parts["moves"]) == (whole["observables"], whole["moves"])
    analysed = analyze(tmp_path / "parts", analysis=AnalysisSettings(plots=False)).summary["observables"]
    for key in ("value", "error"):
        assert analysed["bond_spin"][key] == whole["observables"]["bond_spin"][key]
    for name in ("ensemble.h5", "summary.json"):
        assert not re.search(
            rb"Ripple|StaticSteps|BondSpin|builtins", (tmp_path / "parts" / name).read_bytes()
        )


def test_a_wrong_jacobian_is_reported(page):
    class Wrong(page["Ripple"]):
        def log_det(self, x):
            return super().log_det(x).conj()

    summary = learnifold.sample(page["system"], contour=Wrong(0.19, 0.02), hmc=HmcSettings(8, 8, 0)).summary
    assert summary["warnings"][0].startswith("check_contour fails")
