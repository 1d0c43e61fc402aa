import ast
import json

import nbformat
import numpy as np
import pytest

import learnifold


@pytest.mark.parametrize("name", ["tutorial", "sweep", "molecule", "square"])
def test_notebooks_are_stored_clean_and_use_only_public_names(notebooks, name):
    notebook = nbformat.read(notebooks / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count or cell.metadata for cell in cells)
    for node in ast.walk(ast.parse("\n".join(cell.source for cell in cells))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("learnifold"):
            assert node.module == "learnifold"
            assert {alias.name for alias in node.names} <= set(learnifold.__all__)


def test_tutorial_agrees_with_exact_values(execute):
    found, pictures = execute(
        "tutorial",
        "dict(runs=runs, exact=exact, r2=trained.summary['validation_r2'],"
        " actions=[actions.real.tolist(), actions.imag.tolist()])",
    )
    assert pictures == 2

    real, imaginary = np.array(found["actions"])
    assert (np.diff(real) > 0.01).all()
    np.testing.assert_allclose(np.exp(1j * imaginary), np.exp(1j * imaginary[0]), atol=1e-6)
    assert found["r2"] > 0.1

    runs, exact = found["runs"], found["exact"]
    power = {label: run["statistical_power"] for label, run in runs.items()}
    for worse, better in (
        ("real plane", "learnifold"),
        ("real plane", "best shift"),
        ("best shift", "integrated"),
    ):
        gain = power[better]["value"] - power[worse]["value"]
        assert gain > 5 * np.hypot(power[better]["error"], power[worse]["error"])

    for label in ("learnifold", "best shift", "integrated"):
        correlator = runs[label]["correlators"]["single_particle"]
        assert np.median(np.divide(correlator["error"], correlator["value"])) < 0.05
        compared = [("observables", name) for name in exact["observables"]]
        for group, name in [*compared, ("irreps", "single_particle"), ("irreps", "spin")]:
            measured = runs[label][group][name]
            deviation = np.subtract(measured["value"], exact[group][name]["value"])
            assert np.abs(deviation / measured["error"]).max() < 4.5, (label, name)


def test_sweep_is_made_once_and_read_as_its_folders_hold_it(execute, tmp_path):
    expression = "dict(table=table.to_dict('index'), curves=curves, best=best, leads=leads)"
    found, pictures = execute("sweep", expression, passes=2)
    assert pictures == 2
    assert len(list(tmp_path.glob("outputs/*/*/summary.json"))) == 2

    stored = {
        path.parent.name: json.loads(path.read_text()) for path in tmp_path.glob("outputs/*/*/summary.json")
    }
    assert set(found["table"]) == set(stored) == {"flow.tmax=0.01", "flow.tmax=0.1"}
    for label, summary in stored.items():
        row = found["table"][label]
        assert float(row["flow.tmax"]) == summary["settings"]["flow"]["tmax"]
        assert "beta" not in row
        assert row["warnings"] == len(summary["warnings"])
        entries = {
            "statistical_power": summary["statistical_power"],
            "baseline_shift": summary["baselines"]["shift"],
        }
        for key, entry in entries.items():
            assert (row[key], row[f"{key}_error"]) == pytest.approx((entry["value"], entry["error"]))
        assert len({step for step, *_ in found["curves"][label]}) == summary["settings"]["training"]["epochs"]
        assert found["curves"][label][-1][-1] == pytest.approx(summary["validation_r2"], abs=1e-5)

    worse, best = sorted(stored, key=lambda label: stored[label]["statistical_power"]["value"])
    low, high = (stored[label]["statistical_power"] for label in (worse, best))
    real = stored[best]["baselines"]["real"]
    assert high["value"] - real["value"] > 4 * np.hypot(high["error"], real["error"])
    assert found["best"] == best
    lead = (high["value"] - low["value"]) / np.hypot(high["error"], low["error"])
    assert found["leads"][worse] == pytest.approx(lead)
