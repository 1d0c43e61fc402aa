"""The old name of `EnsembleSums`, until its last users have moved."""

from typing import Any

from learnifold.analysis.sums import EnsembleSums


class Tally(EnsembleSums):
    def __init__(self, shapes: Any, chains: int) -> None:
        super().__init__({})
        self.chains = chains

    def restore(self, state: Any) -> None:
        self.parts = EnsembleSums.from_state(state, self.chains).parts
