"""The `analysis` config group."""

from dataclasses import dataclass

from learnifold.settings.checks import require_choice, require_count, require_flag


@dataclass(frozen=True)
class AnalysisSettings:
    """How to turn measurements into results.

    Attributes:
        errors: `gamma` sums the autocorrelation function. `bootstrap` is the paper's correlated bootstrap.
        resamples: Of the bootstrap.
        exact: Show the exact value and the pull beside each result. By default where that is quick.
        plots: Draw the plots into the run's folder.
        levels: Fit energy levels to the correlators.
        spectra: Find maximum-entropy spectral functions.
    """

    errors: str = "gamma"
    resamples: int = 1000
    exact: bool | None = None
    plots: bool = True
    levels: bool = False
    spectra: bool = False

    def __post_init__(self) -> None:
        require_choice("analysis.errors", self.errors, ("gamma", "bootstrap"))
        require_count("analysis.resamples", self.resamples, minimum=20)
        for key in ("plots", "levels", "spectra"):
            require_flag(f"analysis.{key}", getattr(self, key))
        if self.exact is not None:
            require_flag("analysis.exact", self.exact)
