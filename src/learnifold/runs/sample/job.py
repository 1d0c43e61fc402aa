"""`sample`: checks its arguments, starts or resumes a run, and reports."""

import math
import shutil
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from learnifold.contours.protocol import Contour
from learnifold.errors import InputError
from learnifold.measure import Measurement
from learnifold.measure.observables import Observable
from learnifold.parallel import thread_count
from learnifold.runs import report
from learnifold.runs.limits import require_room_to_sample
from learnifold.runs.measuring import read_history
from learnifold.runs.output import finish, job_folder
from learnifold.runs.result import Result
from learnifold.runs.sample.contour import checkpoint_hmc, checkpoint_of, first_setup, new_setup, stored_setup
from learnifold.runs.sample.memory import require_room
from learnifold.runs.sample.production import MetricsCallback, Production
from learnifold.runs.sample.request import CHECKPOINT_COPY, Request
from learnifold.runs.sample.results import summary_entries
from learnifold.runs.sample.resuming import resumed_request
from learnifold.runs.stopping import Interrupted
from learnifold.sampling.method import Updates
from learnifold.sampling.sampler import Sampler
from learnifold.selection.choice import Model
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.checks import require_choice, require_positive
from learnifold.settings.flow import FlowSettings
from learnifold.settings.goal import GoalSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.storage.atomic import atomic_path
from learnifold.storage.ensemble import ENSEMBLE_NAME, Ensemble, EnsembleWriter
from learnifold.storage.run_folder import checkpoint_path
from learnifold.system import System


def sample(
    system: System | None = None,
    *,
    contour: str | Contour | None = None,
    zero_mode: str | None = None,
    charge_share: float | None = None,
    filling: float | None = None,
    ckpt: str | Path | None = None,
    updates: Updates = None,
    observables: Sequence[Observable] | None = None,
    hmc: HmcSettings | None = None,
    flow: FlowSettings | None = None,
    measure: MeasureSettings | None = None,
    analysis: AnalysisSettings | None = None,
    goal: GoalSettings | None = None,
    seed: int | None = None,
    replica: int | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    wall_time: float | None = None,
    save_interval: float = 30.0,
    on_metrics: MetricsCallback | None = None,
    progress: bool = False,
) -> Result:
    """Samples, measures and reweights. None means the default, or a resumed run's value.

    Args:
        contour: real, tangent, shift, flow or auto (the default); or a `Contour` of your own, for which
            `zero_mode` is "sampled" and `charge_share` 1 unless you say otherwise.
        charge_share: With 0, the field is discrete, and determinant QMC samples it.
        filling: Electrons per site. A search for the μ that gives them replaces that of the `system`.
        ckpt: A trained network, or its run's folder. It brings the contour, the system and, without `hmc`,
            the `hmc.thin` of its training.
        updates: The steps of a sweep, such as `[Hmc(), SpinJumps()]`, or any `Update` of your own. The entry
            "default" stands for those that would run otherwise.
        observables: To be measured besides the standard ones.
        goal: The result that auto chooses for, and an error at which the run ends.
        replica: The random stream. Replicas of one seed share their contour, and `analyze` merges them.
        out: The folder for the ensemble and the results. Without one, nothing is kept on disk.
        resume: Go on with the run in `out`, if there is one. More `hmc.trajectories` extend it. Your own
            contour, updates and observables must be passed again, since files hold no code.
        wall_time: Seconds after which to save and stop, with the status "stopped".
        save_interval: Seconds between saves.
        on_metrics: Called at each save with Σ and the acceptance since the last, and the trajectories so far.

    Raises:
        Interrupted: On Ctrl-C or SIGTERM, after saving.
    """
    if wall_time is not None:
        require_positive("wall_time", wall_time)
    require_positive("save_interval", save_interval)
    if resume and out is None:
        raise InputError("resume needs out, the folder of the run to go on with.")
    deadline = time.monotonic() + (wall_time or math.inf)

    arguments: dict[str, Any] = {
        "system": system,
        "ckpt": None if ckpt is None else checkpoint_path(ckpt),
        "contour": contour,
        "zero_mode": zero_mode,
        "charge_share": charge_share,
        "filling": filling,
        "updates": updates,
        "observables": observables,
        "hmc": hmc,
        "flow": flow,
        "measure": measure,
        "analysis": analysis,
        "goal": goal,
        "seed": seed,
        "replica": replica,
    }
    given = {key: value for key, value in arguments.items() if value is not None}
    stored = resumed_request(out, given) if resume and out is not None else None
    request = stored or Request(**given)
    if request.system is not None:
        require_room_to_sample(request.system, request.hmc, request.measure, request.charge_share)
    checkpoint = checkpoint_of(request)
    if checkpoint and hmc is None and not stored:
        request = replace(request, hmc=checkpoint_hmc(checkpoint))
    model, stand_in = first_setup(request, checkpoint)
    analysis = request.analysis
    report.require_solvable(model.system, analysis)
    _assemble(model, stand_in, request)

    inputs = [request.ckpt] if request.ckpt else []
    with job_folder(out, resume=resume, overwrite=overwrite, inputs=inputs) as folder:
        if stored:
            ensemble = Ensemble(folder / ENSEMBLE_NAME)
            setup = stored_setup(ensemble, request, checkpoint)
        else:
            _prepare_folder(folder, request)
            setup = new_setup(request, checkpoint, progress)
        hmc = replace(request.hmc, **setup.header.contour.get("hmc", {}))
        sampler, measurement = _assemble(setup.model, setup.contour, replace(request, hmc=hmc))
        if progress:
            _announce(setup.header.contour["description"], sampler)
        if stored:
            production = Production.resume(sampler, measurement, request.goal, ensemble, progress)
            if progress:
                print(f"Resumed after {production.trajectories} trajectories.", file=sys.stderr)
        else:
            production = Production.start(sampler, measurement, request.goal, progress)
        with closing(EnsembleWriter(folder / ENSEMBLE_NAME, setup.header)) as writer:
            received = production.run(writer, deadline, save_interval, on_metrics, progress)

        status = "complete" if production.is_complete else "stopped"
        if received:  # Whoever sent the signal is waiting, so nothing slow is done.
            status, analysis = "interrupted", replace(analysis, exact=False, plots=False)
        history = read_history(Ensemble(folder / ENSEMBLE_NAME))
        entries = summary_entries(setup.header, production, history, analysis, status)
        histories = {setup.header.contour["name"]: [history]}
        kept = None if out is None else folder
        result = finish(kept, entries, setup.model.system, plots=analysis.plots, histories=histories)
    if received:
        saved = (
            f" {production.trajectories} trajectories are saved: resume=true out={out} goes on."
            if kept
            else ""
        )
        raise Interrupted(f"Stopped by {signal.Signals(received).name}.{saved}", received)
    return result


def _assemble(model: Model, contour: Contour | None, request: Request) -> tuple[Sampler, Measurement]:
    """Refuses broken pieces, an unknown goal, and what does not fit into the memory."""
    if model.charge_share and request.wishes.asks_for_flips:
        raise InputError(
            "LocalFlips, LineFlips and Splicing update a discrete field. They need charge_share=0."
        )
    sampler = Sampler(model, contour, request.hmc, request.seed, request.replica, request.updates)
    measurement = Measurement(model, request.measure, request.observables)
    require_choice("goal.observable", request.goal.observable, measurement.scalars)
    require_room(sampler, measurement)
    return sampler, measurement


def _announce(contour: str, sampler: Sampler) -> None:
    """The default number of chains ignores the machine, so that the seed alone fixes the result."""
    print(f"Contour: {contour}", file=sys.stderr)
    if (
        sampler.settings.chains is None
        and (wanted := thread_count() * sampler.chains_per_thread) > sampler.chains
    ):
        print(f"hmc.chains={wanted} would use all {thread_count()} cores.", file=sys.stderr)


def _prepare_folder(folder: Path, request: Request) -> None:
    """Keeps a copy of the network, so that the run can be resumed whatever becomes of the original."""
    if any((folder / name).exists() for name in ("summary.json", "last.ckpt", "model.ckpt", ENSEMBLE_NAME)):
        raise InputError(
            f"{folder} holds the result of another run, and nothing to resume. Choose another out."
        )
    if request.ckpt is not None:
        with atomic_path(folder / CHECKPOINT_COPY) as temporary:
            shutil.copyfile(request.ckpt, temporary)
