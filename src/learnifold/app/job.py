"""One run from start to end: its folder, its job, its MLflow record and its table."""

from contextlib import suppress
from pathlib import Path

from learnifold.app.arguments import call_of
from learnifold.app.environment import job_environment
from learnifold.app.record import command_line, parameters, run_name
from learnifold.app.request import Request, new_folder
from learnifold.app.tracking.tracker import Tracker
from learnifold.errors import InputError
from learnifold.runs.call import Call, job_module
from learnifold.runs.result import Result
from learnifold.runs.summary_text import result_text, shown_path
from learnifold.settings.checks import user_path
from learnifold.settings.commands import SAMPLE, TRAIN
from learnifold.storage.run_file import RunFile
from learnifold.storage.run_folder import claim_folder


def run_job(request: Request) -> None:
    """Runs a request that has passed its `check`."""
    config = request.config
    folder = new_folder(request.command.name) if config.out is None else user_path(config.out)
    with job_environment(config):
        call = call_of(request, folder)
        if config.resume and not call.resumes:
            print(f"There is no run to resume in {shown_path(folder)}, so this starts one.")
        if call.system is not None:
            filling, text = call.config.filling, repr(call.system)
            text = text if filling is None else text.replace(f"mu={call.system.mu:g}", f"filling={filling:g}")
            print(f"{request.command.name}: {text}\n{call.system.describe()}")
        is_new = not folder.exists()
        try:
            result, tracker = _run_tracked(request, call, folder)
        except InputError:
            if is_new:
                _remove_if_unused(folder)
            raise
    print("\n" + result_text(result.summary, folder, tracker.run_id if tracker.is_open else None))


def _run_tracked(request: Request, call: Call, folder: Path) -> tuple[Result, Tracker]:
    command, config, arguments = request.command, call.config, dict(call.arguments)
    job = getattr(job_module(command), command.name)
    earlier = RunFile.read(folder)
    record = earlier if call.resumes and earlier is not None else RunFile(command_line(request))
    tracker = Tracker(
        config.tracking,
        name=config.tracking.name or run_name(request, call.system),
        parameters=parameters(command, config, call.system),
        tags={"job": command.name, "folder": str(folder), "command": record.command},
        training_run=call.training_run,
        run_id=record.tracking_id,
    )
    written, is_short = None, command not in (TRAIN, SAMPLE)
    try:
        # The short jobs are recorded afterwards, so that a refusal of theirs need not wait for MLflow.
        if not is_short:
            with claim_folder(folder, resume=config.resume or config.overwrite):
                tracker.start()
                (written := RunFile(record.command, tracker.run_id)).write(folder)
        if command is SAMPLE:
            arguments["on_metrics"] = tracker.log_metrics
        elif command is TRAIN:
            arguments |= {"logger": tracker.lightning_logger(), "tracking_id": tracker.run_id}
        result: Result = job(**arguments)
    except BaseException as error:
        if is_short and not isinstance(error, InputError):
            tracker.start()
        tracker.abort(error)
        if isinstance(error, InputError) and earlier and written:  # The folder still holds the earlier run.
            earlier.write(folder)
        raise
    tracker.finish(result)
    RunFile(record.command, tracker.run_id).write(folder)
    return result, tracker


def _remove_if_unused(folder: Path) -> None:
    """A refused run leaves no folder behind, unless another process has taken it."""
    with suppress(OSError, InputError):
        if {path.name for path in folder.iterdir()} <= {"run.json", ".lock"}:
            with claim_folder(folder):
                for path in folder.iterdir():
                    path.unlink()
            folder.rmdir()
