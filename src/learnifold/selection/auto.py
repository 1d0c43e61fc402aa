"""`contour=auto`: pilot runs choose the zero mode, the charge share and the shift.

Work is counted, not timed, so the seed fixes the choice.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

from learnifold.action import Hubbard
from learnifold.arrays import RealArray
from learnifold.contours.shift import ConstantShift
from learnifold.measure import Measurement
from learnifold.progress import progress_bar
from learnifold.sampling import Sampler
from learnifold.selection.best_shift import best_shift
from learnifold.selection.choice import Choice
from learnifold.selection.pilot import Pilot, pilot_run
from learnifold.settings.hmc import HmcSettings
from learnifold.system import System

CHARGE_SHARES = (1.0, 0.15, 0.05)
_PILOT_THERMALISATION, _MOST_PILOT_CHAINS = 40, 64
_LONG_PILOT, _SHORT_PILOT = 192, 64
"""Sweeps on a small lattice and on a large one. Longer chains tell a long τ_int from a failure to mix."""
_NEAR_TIE = 0.8
"""A pilot rates efficiency to about 15%. Within this share of the best, the highest Σ wins."""
_STREAM = 0xA070


@dataclass(frozen=True)
class _Candidate:
    """`efficiency` is effective samples per 10⁹ multiply-adds, with a measurement every 2τ_int sweeps."""

    model: Hubbard
    shift: RealArray
    pilot: Pilot
    efficiency: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "zero_mode": self.model.zero_mode,
            "charge_share": self.model.charge_share,
            "statistical_power": asdict(self.pilot.power),
            "efficiency": self.efficiency,
            "mixes": self.pilot.mixes,
        }


def choose_by_pilots(
    system: System,
    zero_mode: str | None,
    charge_share: float | None,
    hmc: HmcSettings,
    seed: int,
    progress: bool = False,
) -> Choice:
    """The most efficient candidate whose chains mix. An option that is not None stays as given.

    Both treatments of the zero mode compete at the first charge share; the better one goes on to the
    smaller shares.
    """
    shares = CHARGE_SHARES if charge_share is None else (charge_share,)
    modes = _zero_modes(system) if zero_mode is None else (zero_mode,)
    tried: list[_Candidate] = []
    with progress_bar("pilot runs", len(shares) + len(modes) - 1, "run", enabled=progress) as bar:
        for share in shares:
            for mode in modes:
                model = Hubbard.from_system(system, mode, share)
                if not tried or _could_beat(model, _winner(tried)):
                    tried.append(_rate(model, hmc, seed))
                bar.update()
            modes = (_winner(tried).model.zero_mode,)
    best = _winner(tried)
    return Choice("auto", best.model, best.shift, pilots=tuple(candidate.to_dict() for candidate in tried))


def _zero_modes(system: System) -> tuple[str, ...]:
    """On a half-filled bipartite lattice a sampled zero mode has Σ = 1, which looks ideal to a pilot.

    But its real zeros block HMC and give bilinears an infinite variance. The integral removes them.
    """
    return ("integrated",) if system.lattice.is_bipartite and system.mu == 0 else ("sampled", "integrated")


def _could_beat(model: Hubbard, best: _Candidate) -> bool:
    """Whether Σ = 1 would make up for the dearer gradient."""
    return not best.pilot.mixes or model.work * max(best.pilot.power.value, 0) ** 2 < best.model.work


def _rate(model: Hubbard, hmc: HmcSettings, seed: int) -> _Candidate:
    shift = best_shift(model, seed)
    contour = ConstantShift(shift)
    settings = replace(hmc, chains=None, thin=1, thermalization=_PILOT_THERMALISATION)
    chains = min(Sampler(model, contour, settings, seed).chains, _MOST_PILOT_CHAINS)
    sweeps = _LONG_PILOT if chains == _MOST_PILOT_CHAINS else _SHORT_PILOT
    pilot = pilot_run(
        model, contour, replace(settings, chains=chains, trajectories=chains * sweeps), seed, _STREAM
    )
    power = max(pilot.power.value - pilot.power.error, 0.0)  # So that noise earns nothing.
    return _Candidate(model, shift, pilot, 1e9 * power**2 / (pilot.work + Measurement(model).work))


def _winner(tried: list[_Candidate]) -> _Candidate:
    """Where no Σ stands out of the noise, the last candidate wins: later ones have the higher Σ as a rule."""
    usable = [candidate for candidate in tried if candidate.pilot.mixes] or tried
    visible = [c for c in usable if c.pilot.power.value > 3 * c.pilot.power.error]
    if not visible:
        return usable[-1]
    bar = _NEAR_TIE * max(candidate.efficiency for candidate in visible)
    return max((c for c in visible if c.efficiency >= bar), key=lambda c: c.pilot.power.value)
