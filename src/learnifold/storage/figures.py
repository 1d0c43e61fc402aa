"""The pictures of a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from learnifold.storage.atomic import atomic_path
from learnifold.storage.run_folder import PLOTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_figures(folder: Path, figures: Mapping[str, "Figure"]) -> tuple[Path, ...]:
    """Writes plots/NAME.png into `folder`."""
    assert set(figures) <= set(PLOTS), "overwrite=true must know the name of every plot"
    paths = tuple(folder / "plots" / f"{name}.png" for name in figures)
    for path, figure in zip(paths, figures.values(), strict=True):
        with atomic_path(path) as temporary:
            figure.savefig(temporary, format="png", dpi=110)
    return paths
