"""Energy levels and gaps from measured correlators. Importing this loads pyerrors, which takes seconds."""

from collections.abc import Collection, Sequence

import numpy as np

from learnifold.analysis.correlated import FEWEST_BLOCKS, Blocks, Correlated, whole_period
from learnifold.analysis.level_choice import KINDS, ZERO, energy_scale, mixing_rows
from learnifold.analysis.level_fit import FittedLevel, fit_level, principal_vectors
from learnifold.arrays import RealArray
from learnifold.lattice.symmetry import Multiplet, pair_orbits
from learnifold.system import System

# Why a row has no level of this kind to begin with.
_NO_LEVEL = {
    "addition": "none: these orbitals are nearly full",
    "removal": "none: these orbitals are nearly empty",
}
_IN_FIRST_COPY = "none: this irrep's level is in the row of its first copy"


def fitted_levels(
    system: System, multiplets: Sequence[Multiplet], blocks: Blocks, keys: Collection[str]
) -> dict[str, list[FittedLevel]]:
    """Every kind of level. Where copies of an irrep mix, all but the lowest need the whole matrices."""
    curves = {name: whole_period(blocks, "irreps", name) for name in set(KINDS.values())}
    matrix = None
    if len({each.irrep for each in multiplets}) < len(multiplets) and "matrices/single_particle" in keys:
        matrix = whole_period(blocks, "matrices", "single_particle")
        matrix = _in_multiplets(matrix, system, multiplets) if matrix.blocks >= FEWEST_BLOCKS else None
    if matrix is not None:  # So that all single-particle levels have the same blocks, and can be added.
        curves["single_particle"] = matrix.map(lambda values: np.einsum("...iit->...it", values))

    scale, levels = energy_scale(system), {}
    for kind, name in KINDS.items():
        curve = curves[name].map(_backwards) if kind == "removal" else curves[name]
        rows = [FittedLevel(reason=_NO_LEVEL.get(kind, _IN_FIRST_COPY))]
        rows *= len(multiplets)
        for group in mixing_rows(multiplets, kind, curve.value[:, 0]):
            if name != "single_particle":
                if len(group) == 1 and np.ptp(multiplets[group[0]].vectors) < ZERO:
                    rows[group[0]] = FittedLevel(reason=f"none: the total {name} is conserved")
                    continue
                separated = [curve.rows(group).map(lambda values: values.sum(axis=-2))]
            else:
                separated = [curve.rows(group[0])]
                for row in group[1:]:
                    rows[row] = FittedLevel(
                        reason="the copies of its irrep mix, and no matrices separate them"
                    )
                if matrix is not None and len(group) > 1:
                    separated = _principal_correlators(matrix, group, kind, system.delta * scale) or separated
            for row, each in zip(group, separated, strict=False):
                rows[row] = fit_level(each, system.delta, scale, f"{kind} {row}", symmetric=name == kind)
        levels[kind] = rows
    return levels


def gaps(levels: dict[str, list[FittedLevel]]) -> dict[str, FittedLevel]:
    """The charge gap E(N + 1) + E(N − 1) − 2E(N), and the lowest level in the spin correlator."""
    added, removed = _lowest(levels["addition"]), _lowest(levels["removal"])
    charge = FittedLevel(reason=added.reason or removed.reason)
    if charge.reason is None:
        charge = FittedLevel(added.energy + removed.energy, np.hypot(added.range_error, removed.range_error))
        charge.energy.gamma_method(S=0)
    return {"charge": charge, "spin": _lowest(levels["spin"])}


def _lowest(levels: list[FittedLevel]) -> FittedLevel:
    """The lowest level that is determined, unless one that is not lies below it by more than its error."""

    def height(level: FittedLevel) -> float:
        if level.energy is None:
            return level.rough
        return level.energy.value + bool(level.reason) * level.energy.dvalue

    lowest = min(levels, key=height)
    return lowest if height(lowest) < np.inf else FittedLevel(reason="no level could be fitted")


def _backwards(values: RealArray) -> RealArray:
    return values[..., ::-1]


def _in_multiplets(matrix: Correlated, system: System, multiplets: Sequence[Multiplet]) -> Correlated:
    """[nx, nx, times] as [multiplets, multiplets, times], symmetric and averaged over the partners.

    A matrix that commutes with the symmetries maps the partners of one copy to those of another.
    """
    orbits = pair_orbits(system.lattice.hopping, system.interaction)
    generic = np.random.default_rng(0).uniform(-1, 1, orbits.max() + 1)[orbits]
    first: dict[str, RealArray] = {}
    aligned = []
    for each in multiplets:
        left, _, right = np.linalg.svd(each.vectors.T @ generic @ first.setdefault(each.irrep, each.vectors))
        aligned.append(each.vectors if each.vectors is first[each.irrep] else each.vectors @ left @ right)
    pairs = [
        (i, j)
        for j, b in enumerate(multiplets)
        for i, a in enumerate(multiplets[: j + 1])
        if a.irrep == b.irrep
    ]
    projectors = np.array([aligned[i] @ aligned[j].T / aligned[i].shape[1] for i, j in pairs])
    projectors = (projectors + projectors.swapaxes(1, 2)).reshape(len(pairs), -1) / 2
    i, j = np.transpose(pairs)

    def project(values: RealArray) -> RealArray:
        *leading, _, _, times = values.shape
        result = np.zeros((*leading, len(multiplets), len(multiplets), times))
        result[..., i, j, :] = result[..., j, i, :] = projectors @ values.reshape(*leading, -1, times)
        return result

    return matrix.map(project)


def _principal_correlators(matrix: Correlated, rows: list[int], kind: str, step: float) -> list[Correlated]:
    """vᵀC(τ)v for each vector of the generalised eigenvalue problem; none if noise spoils it.

    Args:
        step: The time step, in units of the inverse distance between levels.
    """
    among = matrix.map(lambda values: values[..., rows, :, :][..., rows, :])
    among = among.map(_backwards) if kind == "removal" else among
    early = int(np.clip(round(0.5 / step), 0, (matrix.value.shape[-1] - 1) // 4))
    try:
        vectors = principal_vectors(among, early, max(2 * early, 1))
    except np.linalg.LinAlgError:
        return []
    principal = among.map(lambda values: np.einsum("ki,kj,...ijt->...kt", vectors, vectors, values))
    return [principal.rows(level) for level in range(len(rows))]
