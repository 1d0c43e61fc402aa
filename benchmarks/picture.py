"""The README's picture: the charge correlator from equally many trajectories on three contours.

python -m benchmarks.picture CHECKPOINT PICTURE.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from learnifold import AnalysisSettings, HmcSettings, MeasureSettings, sample
from learnifold.analysis import Estimate
from learnifold.storage.checkpoint import load_checkpoint

_TRAJECTORIES, _CHAINS, _THIN = 25_600, 32, 4


def main(checkpoint: str, picture: str) -> None:
    system = load_checkpoint(checkpoint).network.action.system
    panels = {"real plane": {"contour": "real"}, "best constant shift": {"contour": "shift"}}
    panels["learned contour"] = {"ckpt": checkpoint}
    settings = {
        "hmc": HmcSettings(_TRAJECTORIES, _CHAINS, thin=_THIN),
        "measure": MeasureSettings(every=1),
        "analysis": AnalysisSettings(exact=True),
    }
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    for axes, (name, method) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
        summary = sample(system, **method, **settings).summary
        curves = summary["irreps"]["charge"]
        rows = zip(summary["irrep_labels"], curves["value"], curves["error"], curves["exact"], strict=True)
        for label, value, error, exact in rows:
            axes.errorbar(summary["tau"], value, np.abs(error), fmt="o", ms=3, lw=1, label=f"irrep {label}")
            (line,) = axes.plot(summary["tau"], exact, "k", lw=0.8)
        power = Estimate(**summary["statistical_power"])
        axes.set(title=f"{name}\nΣ = {power}", xlabel="τ", yscale="log", ylim=(1e-4, 1))
    line.set_label("exact")
    figure.axes[0].set_ylabel("⟨ρ(τ) ρ(0)⟩")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
