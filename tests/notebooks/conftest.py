import json
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient


@pytest.fixture(scope="session")
def notebooks():
    return Path(__file__).parents[2] / "notebooks"


@pytest.fixture
def execute(notebooks, tmp_path, monkeypatch):
    """Runs a notebook as in an empty checkout. Returns the value of an expression in it, and its pictures."""
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "MPLBACKEND"):
        monkeypatch.delenv(name, raising=False)
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name.lower()))
    (tmp_path / "notebooks").mkdir()
    shutil.copytree(notebooks.parent / "examples", tmp_path / "examples")

    def run(name, expression, passes=1, constants=None):
        notebook = nbformat.read(notebooks / f"{name}.ipynb", as_version=4)
        if constants:  # They replace those of the first cell.
            first = next(cell for cell in notebook.cells if cell.cell_type == "code")
            assert all(f"\n{key} = " in first.source for key in constants)
            first.source += "".join(f"\n{key} = {value!r}" for key, value in constants.items())
        again = [cell for cell in notebook.cells if cell.cell_type == "code"] * (passes - 1)
        notebook.cells += [nbformat.v4.new_code_cell(cell.source) for cell in again]
        notebook.cells.append(nbformat.v4.new_code_cell(f"import json\nprint(json.dumps({expression}))"))
        NotebookClient(notebook, timeout=900, startup_timeout=300).execute(cwd=tmp_path / "notebooks")
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        noise = "".join(output.text for output in outputs if output.get("name") == "stderr").splitlines()
        assert [line for line in noise if not line.startswith("Compiling kernels")] == []
        value = json.loads("".join(output.text for output in notebook.cells[-1].outputs))
        return value, sum("image/png" in output.get("data", {}) for output in outputs)

    return run
