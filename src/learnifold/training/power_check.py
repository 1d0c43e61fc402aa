"""Short HMC runs during training, and the choice of weights that they allow."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer

from learnifold.analysis import Estimate
from learnifold.contours.network import Network
from learnifold.selection import pilot_run
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.training import TrainingSettings

Check = dict[str, Any]
"""epoch, statistical_power, statistical_power_error, acceptance, slope_at_infinity and trusted."""

LARGEST_SLOPE = 0.9
"""The Gaussian decay ends at 1, and the search for the steepest direction may fall a little short."""
_FIRST_STREAM = 2_000_000
_CHAINS, _THERMALIZATION = 32, 40


class PowerCheck(Callback):
    """Measures Σ on the contour at `settings.checks` epochs, and logs it beside the `baselines`.

    The last weights are kept, unless earlier ones are better twice over: by two standard errors in their
    checks, and by one in new, independent runs. Picking the highest of some noisy numbers would mostly pick
    noise, and stuck chains would win with Σ = 1.

    Attributes:
        checks: The results so far.
        chosen_epoch: The epoch, from 1, whose weights the network holds after the fit.
    """

    def __init__(
        self,
        network: Network,
        settings: TrainingSettings,
        hmc: HmcSettings,
        seed: int,
        baselines: Mapping[str, Estimate],
    ) -> None:
        self.network, self.seed, self.baselines = network, seed, baselines
        self.hmc = replace(
            hmc,
            trajectories=settings.check_trajectories,
            chains=min(hmc.chains or _CHAINS, _CHAINS),
            thermalization=min(hmc.thermalization, _THERMALIZATION),
        )
        self.epochs = {math.ceil((k + 1) * settings.epochs / settings.checks) for k in range(settings.checks)}
        self.chosen_epoch = settings.epochs
        self.checks: list[Check] = []
        self._best: dict[str, Any] | None = None

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if (epoch := trainer.current_epoch + 1) not in self.epochs:
            return
        check = self._measure(self.network, epoch, repeat=False)
        self.checks.append(check)
        if check["trusted"] and (self._best is None or _lead(check, self._best["check"]) > 0):
            self._best = {"check": check, "weights": copy.deepcopy(dict(self.network.state_dict()))}
        metrics = {f"check_{key}": value for key, value in check.items() if key not in ("epoch", "trusted")}
        for name, power in self.baselines.items():
            metrics |= {f"baseline_{name}": power.value, f"baseline_{name}_error": power.error}
        module.log_dict(metrics)

    def on_fit_end(self, trainer: Trainer, module: LightningModule) -> None:
        if self._best is None or not _lead(self._best["check"], self.checks[-1]) > 2:
            return
        epoch, rival = self._best["check"]["epoch"], self.network.frozen()
        rival.load_state_dict(self._best["weights"])
        again = self._measure(rival, epoch, repeat=True)
        if again["trusted"] and _lead(again, self._measure(self.network, self.chosen_epoch, repeat=True)) > 1:
            self.network.load_state_dict(self._best["weights"])
            self.chosen_epoch = epoch

    def state_dict(self) -> dict[str, Any]:
        return {"checks": self.checks, "best": self._best}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.checks, self._best = state["checks"], state["best"]

    def _measure(self, network: Network, epoch: int, *, repeat: bool) -> Check:
        stream = _FIRST_STREAM + 2 * epoch + repeat
        pilot = pilot_run(network.action, network.contour(), self.hmc, self.seed, stream)
        slope = network.slope_at_infinity()
        return {
            "epoch": epoch,
            "statistical_power": pilot.power.value,
            "statistical_power_error": pilot.power.error,
            "acceptance": pilot.acceptance,
            "slope_at_infinity": slope,
            "trusted": pilot.mixes and slope < LARGEST_SLOPE,
        }


def _lead(check: Check, other: Check) -> float:
    """By how many standard errors Σ of `check` is higher. Nothing is worse than an untrusted check."""
    if not other["trusted"]:
        return math.inf
    error = math.hypot(check["statistical_power_error"], other["statistical_power_error"])
    return (check["statistical_power"] - other["statistical_power"]) / (error + 1e-12)
