"""A Monte Carlo result with what is needed to judge it."""

import math
from dataclasses import dataclass

# Measured values are good to about this. One that a symmetry fixes has a statistical error far below it.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Estimate:
    """A mean and its standard error. What the data cannot determine is NaN.

    Attributes:
        tau_int: The integrated autocorrelation time, in samples of one chain; ½ for independent ones.
        r_hat: Gelman and Rubin's R̂ over half chains; it tends to 1 where the chains agree.
    """

    value: float
    error: float
    tau_int: float = math.nan
    r_hat: float = math.nan

    def pull(self, expected: float) -> float:
        """(value − expected)/error."""
        return (self.value - expected) / self.error if self.error > 0 else math.nan

    def __str__(self) -> str:
        """Such as "0.0912 ± 0.0043": two digits of the error."""
        if not 0 < self.error < math.inf:
            return f"{self.value:.6g} ± {self.error:g}"
        digits = max(0, 1 - math.floor(math.log10(self.error)))
        return f"{self.value:.{digits}f} ± {self.error:.{digits}f}"
