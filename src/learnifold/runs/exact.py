"""The `exact` job."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from learnifold.analysis.time_step import time_step_warnings
from learnifold.exact import at_filling, solve, spectrum
from learnifold.exact.fock import require_small
from learnifold.measure import checked
from learnifold.measure.observables import Observable
from learnifold.runs.output import finish, job_folder
from learnifold.runs.report import grouped, system_entries
from learnifold.runs.result import Result
from learnifold.runs.spectra import exact_spectra
from learnifold.settings.checks import require_flag
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System


def exact(
    system: System,
    *,
    continuum: bool = False,
    filling: float | None = None,
    observables: Iterable[Observable] = (),
    measure: MeasureSettings = MeasureSettings(),
    plots: bool = True,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> Result:
    """The spectrum of H, its spectral functions, and all that `sample` measures, with errors of zero.

    Args:
        continuum: Average with e^{−βH}, instead of the transfer matrix at the system's Nt.
        filling: Electrons per site. The μ that gives them takes the place of the system's.
        observables: Your own, besides the standard ones.
        measure: Only its `matrices` and `time_displaced` matter.
        out: The folder for the results. Without one, nothing is kept on disk.
    """
    require_small(system)
    require_flag("continuum", continuum)
    if filling is not None:
        system = at_filling(system, filling, continuum)
    observables = checked(system, observables, measure)
    with job_folder(out, overwrite=overwrite) as folder:
        solution = solve(system, continuum, measure.matrices, observables, measure.time_displaced)
        results = {
            key: {"value": value, "error": np.zeros_like(value)} for key, value in solution.values.items()
        }
        warnings = [] if continuum else time_step_warnings(system)
        warnings += [
            f"{each.name} has no exact value: it is a product of more than two propagators."
            for each in observables
            if not any(key.endswith(f"/{each.name}") for key in results)
        ]
        entries = {
            "job": "exact",
            "status": "complete",
            "continuum": continuum,
            "warnings": warnings,
            **grouped(results, {}),
            **exact_spectra(solution),
            "spectrum": spectrum(system),
            **({} if continuum else {"transfer_spectrum": spectrum(system, continuum=False)}),
            **system_entries(system),
        }
        return finish(None if out is None else folder, entries, system, plots=plots)
