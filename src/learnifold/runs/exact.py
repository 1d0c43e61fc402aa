"""The `exact` job."""

from pathlib import Path

import numpy as np

from learnifold.analysis.time_step import time_step_warnings
from learnifold.exact import at_filling, solve, spectrum
from learnifold.exact.fock import require_small
from learnifold.runs.output import finish, job_folder
from learnifold.runs.report import exact_effective_energies, grouped, system_entries
from learnifold.runs.result import Result
from learnifold.settings.checks import require_flag
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System


def exact(
    system: System,
    *,
    continuum: bool = False,
    filling: float | None = None,
    measure: MeasureSettings = MeasureSettings(),
    plots: bool = True,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> Result:
    """The spectrum of H and the exact value of all that `sample` measures, with errors of zero.

    Args:
        continuum: Average with e^{−βH}, instead of the transfer matrix at the system's Nt.
        filling: Electrons per site. The μ that gives them takes the place of the system's.
        measure: Only its `matrices` matters.
        out: The folder for the results. Without one, nothing is kept on disk.
    """
    require_small(system)
    require_flag("continuum", continuum)
    if filling is not None:
        system = at_filling(system, filling, continuum)
    with job_folder(out, overwrite=overwrite) as folder:
        solution = solve(system, continuum, measure.matrices)
        energies = exact_effective_energies(solution.values, system.delta)

        def certain(values: dict[str, np.ndarray]) -> dict[str, dict[str, np.ndarray]]:
            return {key: {"value": value, "error": np.zeros_like(value)} for key, value in values.items()}

        entries = {
            "job": "exact",
            "status": "complete",
            "continuum": continuum,
            "warnings": [] if continuum else time_step_warnings(system),
            **grouped(certain(solution.values), {}),
            "effective_energies": certain(energies),
            "spectrum": spectrum(system),
            **({} if continuum else {"transfer_spectrum": spectrum(system, continuum=False)}),
            **system_entries(system, solution.irreps),
        }
        return finish(None if out is None else folder, entries, system, plots=plots)
