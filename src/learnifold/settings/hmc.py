"""The `hmc` config group."""

from dataclasses import dataclass

from learnifold.settings.checks import require_count, require_flag, require_fraction, require_positive

USUAL_TRAJECTORIES = 100_000


@dataclass(frozen=True)
class HmcSettings:
    """How to run Hybrid Monte Carlo. `None` lets the sampler choose.

    Attributes:
        trajectories: Over all chains, after thermalisation; rounded up to whole sweeps. None, which the
            command line and a `sample` without `hmc` have, means 100,000 or what some minutes allow, and
            sets no limit to `goal.error`. With `charge_share=0` it counts passes over the field, and so do
            `thermalization` and `thin`.
        chains: Independent chains. By default many on a small lattice and few on a large one.
        thermalization: Trajectories per chain that are discarded. Tuning happens during them.
        steps: Integrator steps per trajectory. By default tuned to `target_acceptance`.
        length: Mean trajectory length, in quarter periods of the Gaussian part of the action. On the
            flowed manifold a quarter of this is used.
        target_acceptance: What the tuning of `steps` aims at.
        thin: Trajectories per sweep. The Jacobian is computed and the phase recorded once per sweep.
        radial: Follow each trajectory by a radial update. By default on where zeros can wall off regions.
        jumps: Follow each trajectory by a jump between peaks of the weight: by 2π in the charge field, or by
            one moment in the spin field. By default on where `radial` is, and with a spin field.
    """

    trajectories: int | None = USUAL_TRAJECTORIES
    chains: int | None = None
    thermalization: int = 100
    steps: int | None = None
    length: float = 1.0
    target_acceptance: float = 0.75
    thin: int = 1
    radial: bool | None = None
    jumps: bool | None = None

    def __post_init__(self) -> None:
        require_count("hmc.thermalization", self.thermalization, minimum=0)
        require_count("hmc.thin", self.thin)
        require_positive("hmc.length", self.length)
        require_fraction("hmc.target_acceptance", self.target_acceptance)
        for key in ("trajectories", "chains", "steps"):
            if (count := getattr(self, key)) is not None:
                require_count(f"hmc.{key}", count)
        for key, flag in (("hmc.radial", self.radial), ("hmc.jumps", self.jumps)):
            if flag is not None:
                require_flag(key, flag)


UNSTATED_HMC = HmcSettings(trajectories=None)
"""Those of a run for which nothing is stated."""
