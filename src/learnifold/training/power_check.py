"""Short HMC runs during training, and the choice of weights that they allow."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pytorch_lightning import Callback, LightningModule, Trainer

from learnifold.analysis import Estimate
from learnifold.arrays import RealArray
from learnifold.contours.network import Network
from learnifold.errors import InputError
from learnifold.selection import pilot_run
from learnifold.settings.checks import require_count
from learnifold.settings.hmc import HmcSettings
from learnifold.training.decay import LARGEST_SLOPE
from learnifold.training.effort import shortened
from learnifold.training.gain import measure_gain

Check = dict[str, Any]
"""epoch, statistical_power, statistical_power_error, acceptance, slope_at_infinity and trusted.

With a plane to compare with, also gain and gain_error."""

_FIRST_STREAM = 2_000_000
_CHAINS, _THERMALIZATION = 32, 40
_MOST_FOR_GAIN = 256
_VISIBLE = 5.0
"""Below this many errors, a Σ is too vague to choose by."""


class PowerCheck(Callback):
    """Measures Σ on the contour of the module's `network` by short HMC runs, and logs it as `check_…`.

    The last weights are kept, unless earlier ones are better twice over: by two standard errors in their
    checks, and by one in new, independent runs. Picking the highest of some noisy numbers would mostly pick
    noise, and stuck chains would win with Σ = 1. Where Σ is too small to measure, the gain stands in for it.

    Args:
        count: The number of checks, which are spread evenly over the Trainer's `max_epochs`.
        trajectories: The length of each. On a large lattice it is cut, to no less than 1000.
        shift: A plane, as Im φ for each column of the field, over which to measure the gain in Σ.
        baselines: Values of Σ to log beside each check, by name.

    Attributes:
        checks: The results so far.
        chosen_epoch: The epoch, from 1, whose weights the network holds.
    """

    def __init__(
        self,
        count: int = 4,
        trajectories: int = 8000,
        *,
        hmc: HmcSettings = HmcSettings(),
        seed: int = 0,
        shift: RealArray | None = None,
        baselines: Mapping[str, Estimate] | None = None,
    ) -> None:
        require_count("The number of checks", count, minimum=0)
        self.count, self.seed, self.shift, self.baselines = count, seed, shift, baselines or {}
        self.hmc = replace(
            hmc,
            trajectories=trajectories,
            chains=min(hmc.chains or _CHAINS, _CHAINS),
            thermalization=min(hmc.thermalization, _THERMALIZATION),
        )
        self.chosen_epoch = 0
        self.checks: list[Check] = []
        self._best: dict[str, Any] | None = None

    def setup(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        if not isinstance(getattr(module, "network", None), Network):
            raise InputError("PowerCheck needs a LightningModule whose `network` came from build_network.")

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        self.chosen_epoch = epoch = trainer.current_epoch + 1
        epochs = max(trainer.max_epochs or 0, 0) or epoch  # Without a last epoch, each one is checked.
        if epoch not in {math.ceil((k + 1) * epochs / self.count) for k in range(self.count)}:
            return
        check = self._check(module.network, epoch)
        metrics = {f"check_{key}": value for key, value in check.items() if key not in ("epoch", "trusted")}
        for name, power in self.baselines.items():
            metrics |= {f"baseline_{name}": power.value, f"baseline_{name}_error": power.error}
        module.log_dict(metrics)

    def on_fit_end(self, trainer: Trainer, module: Any) -> None:
        network, last = module.network, self.chosen_epoch
        if self.count and last and not (self.checks and self.checks[-1]["epoch"] == last):
            self._check(network, last)  # The fit was stopped early.
        if self._best is None or not _lead(self._best["check"], self.checks[-1]) > 2:
            return
        epoch, rival = self._best["check"]["epoch"], network.frozen()
        rival.load_state_dict(self._best["weights"])
        again = self._measure(rival, epoch, repeat=True)
        if again["trusted"] and _lead(again, self._measure(network, last, repeat=True)) > 1:
            network.load_state_dict(self._best["weights"])
            self.chosen_epoch = epoch

    def state_dict(self) -> dict[str, Any]:
        return {"checks": self.checks, "best": self._best}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.checks, self._best = state["checks"], state["best"]

    def on_load_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        self.chosen_epoch = checkpoint["loops"]["fit_loop"]["epoch_progress"]["current"]["processed"]

    def _check(self, network: Network, epoch: int) -> Check:
        self.checks.append(check := self._measure(network, epoch, repeat=False))
        if check["trusted"] and (self._best is None or _lead(check, self._best["check"]) > 0):
            self._best = {"check": check, "weights": copy.deepcopy(dict(network.state_dict()))}
        return check

    def _measure(self, network: Network, epoch: int, *, repeat: bool) -> Check:
        stream = _FIRST_STREAM + 2 * epoch + repeat
        action, contour, slope = network.action, network.contour(), network.slope_at_infinity()
        pilot = pilot_run(
            action, contour, shortened(self.hmc, action, above=5e5, least=1000), self.seed, stream
        )
        check = {
            "epoch": epoch,
            "statistical_power": pilot.power.value,
            "statistical_power_error": pilot.power.error,
            "acceptance": pilot.acceptance,
            "slope_at_infinity": slope,
            "trusted": pilot.mixes and slope < LARGEST_SLOPE,
        }
        if self.shift is not None:
            gain = measure_gain(action, contour, pilot, np.asarray(self.shift), self.seed, _MOST_FOR_GAIN)
            check |= {"gain": gain.value, "gain_error": gain.error}
        return check


def _lead(check: Check, other: Check) -> float:
    """By how many standard errors Σ of `check` is higher. Nothing is worse than an untrusted check."""
    if not other["trusted"]:
        return math.inf
    is_vague = all(c["statistical_power"] < _VISIBLE * c["statistical_power_error"] for c in (check, other))
    key = "gain" if is_vague and "gain" in check and "gain" in other else "statistical_power"
    return (check[key] - other[key]) / (math.hypot(check[f"{key}_error"], other[f"{key}_error"]) + 1e-12)
