"""Side runs are shortened on large lattices, by counted work, so that the training keeps most of the time."""

from dataclasses import replace

from learnifold.action import Hubbard
from learnifold.settings.hmc import HmcSettings

_FEW_CHAINS, _SHORT_THERMALIZATION = 8, 40
_USUAL_TRAJECTORIES = 100_000


def shortened(hmc: HmcSettings, action: Hubbard, *, above: float, least: int) -> HmcSettings:
    """`hmc`, with its trajectories cut in proportion where a gradient's work is `above` this, to `least`.

    A gradient's work is about 5·10⁴ on the tetrahedron at nt = 32, 2·10⁶ on C20 and 4·10⁷ on C60.
    """
    if action.work <= above:
        return hmc
    wanted = hmc.trajectories or _USUAL_TRAJECTORIES
    return replace(
        hmc,
        trajectories=min(wanted, max(least, round(wanted * above / action.work))),
        chains=min(hmc.chains or _FEW_CHAINS, _FEW_CHAINS),
        thermalization=min(hmc.thermalization, _SHORT_THERMALIZATION),
    )
