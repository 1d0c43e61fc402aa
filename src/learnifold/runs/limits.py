"""A first check of a sampling run's memory, from shapes alone. It loads no kernels, and is quick."""

from learnifold.memory import require_free
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

# Bytes for each pair of sites, and for each pair and time slice. All are lower bounds.
_GREEN_FUNCTIONS = 2500
_DISCRETE_FRAMES, _CONTINUOUS_PRODUCTS = 40, 128
_MATRICES = {"none": 0, "single_particle": 2 * 8 * 18, "all": 8 * 8 * 18}


def require_room_to_train(system: System, hmc: HmcSettings = HmcSettings()) -> None:
    """Every training samples a continuous field. Its network's memory is checked once PyTorch has loaded."""
    require_room_to_sample(system, hmc, MeasureSettings(time_displaced=False), charge_share=1.0)


def require_room_to_sample(
    system: System,
    hmc: HmcSettings = HmcSettings(),
    measure: MeasureSettings = MeasureSettings(),
    charge_share: float | None = None,
) -> None:
    """Refuses what no method can hold. A run checks again, more closely, once it has chosen one."""
    pairs, is_continuous = system.nx**2, bool(charge_share) or not system.is_on_site
    per_slice = _CONTINUOUS_PRODUCTS if is_continuous else _DISCRETE_FRAMES
    parts = {
        "Most is for the Green functions: use fewer sites or a smaller nt.": (
            pairs * (_GREEN_FUNCTIONS + per_slice * system.nt)
        ),
        f"Most is for {hmc.chains} chains: lower hmc.chains, and run replicas for more statistics.": (
            (hmc.chains or 0) * system.nt * system.nx * (100 if is_continuous else 4)
        ),
        "Most is for the correlators: use measure.time_displaced=false, fewer sites or a smaller nt.": (
            measure.time_displaced * system.nt * pairs * _MATRICES[measure.matrices]
        ),
    }
    require_free(sum(parts.values()), f"Sampling {system!r}", max(parts, key=parts.__getitem__))
