"""One run from start to end: its folder, its job, its MLflow record and its table."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from threadpoolctl import threadpool_limits

from learnifold import parallel
from learnifold.app.arguments import Call, job_module, prepare_call
from learnifold.app.commands import SAMPLE, TRAIN
from learnifold.app.report import result_text
from learnifold.app.request import Request, new_folder, user_path
from learnifold.app.tracking.entries import command_line, parameters, run_name
from learnifold.app.tracking.tracker import Tracker
from learnifold.errors import InputError
from learnifold.runs.result import Result
from learnifold.storage.formats import Format

RUN_FILE = Format("learnifold-run", 1)


def run_job(request: Request) -> None:
    """Runs a request that has passed its `check`."""
    config = request.config
    folder = new_folder(request.command.name) if config.out is None else user_path(config.out)
    with _limited_threads(config.threads):
        call = prepare_call(request, folder)
        if call.system is not None:
            print(f"{request.command.name}: {call.system!r}\n{call.system.lattice.describe()}")
        is_new = not folder.exists()
        try:
            result, tracker = _run_tracked(request, call, folder)
        except InputError:
            if is_new:
                _remove_if_unused(folder)
            raise
    print(result_text(result.summary, folder, tracker.run_id))


def _run_tracked(request: Request, call: Call, folder: Path) -> tuple[Result, Tracker]:
    from learnifold.storage.run_folder import claim_folder

    command, config, arguments = request.command, call.config, dict(call.arguments)
    job = getattr(job_module(request), command.name)
    run_file = folder / "run.json"
    line = command_line(request)
    tracker = Tracker(
        config.tracking,
        name=config.tracking.name or run_name(request, call.system),
        parameters=parameters(command, config, call.system),
        tags={"job": command.name, "folder": str(folder), "command": line},
        training_run=call.training_run,
        run_id=_tracking_id(run_file) if config.resume else None,
    )
    try:
        # The short jobs are recorded afterwards, so that a refusal of theirs need not wait for MLflow.
        if command in (TRAIN, SAMPLE):
            with claim_folder(folder, resume=config.resume or config.overwrite):
                tracker.start()
                if not tracker.reopened:
                    _write_run_file(run_file, line, tracker)
            arguments["on_metrics"] = tracker.log_metrics
        if command is TRAIN:
            arguments["tracking_id"] = tracker.run_id
        result: Result = job(**arguments)
    except BaseException as error:
        tracker.abort(error)
        raise
    tracker.finish(result)
    _write_run_file(run_file, line, tracker)
    return result, tracker


def _write_run_file(path: Path, line: str, tracker: Tracker) -> None:
    from learnifold.storage.atomic import atomic_path

    entries = {**RUN_FILE.stamp(), "command": line, "tracking_id": tracker.run_id}
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(entries, indent=2) + "\n", encoding="utf-8")


def _tracking_id(path: Path) -> str | None:
    """Without a readable run.json, the run goes on under a new id."""
    with suppress(OSError, ValueError, AttributeError):
        entries = json.loads(path.read_text(encoding="utf-8"))
        RUN_FILE.check(entries, path)
        return entries.get("tracking_id")
    return None


def _remove_if_unused(folder: Path) -> None:
    """A refused run leaves no folder behind."""
    with suppress(OSError):
        if all(path.name in ("run.json", ".lock") for path in folder.iterdir()):
            for path in folder.iterdir():
                path.unlink()
            folder.rmdir()


@contextmanager
def _limited_threads(threads: int | None) -> Iterator[None]:
    """Limits our pool, the native pools that are loaded, and those that libraries start later."""
    parallel.set_threads(threads)
    count = parallel.thread_count()
    before = dict(os.environ)
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    os.environ.update(dict.fromkeys(names, str(count)))
    try:
        with threadpool_limits(count):
            yield
    finally:
        parallel.set_threads(None)
        for name in names:
            del os.environ[name]
        os.environ.update({name: before[name] for name in names if name in before})
