"""Runs whose process died without a word, as under kill -9, would stay RUNNING for ever."""

import os
import socket

from learnifold.app.tracking.store import Store


def this_process() -> dict[str, str]:
    """The tags by which a later command can tell whether this process still lives."""
    return {"host": socket.gethostname(), "process": str(os.getpid())}


def mark_dead_runs(store: Store) -> None:
    """Marks as KILLED the running runs of this machine whose process is gone."""
    import psutil

    for run in store.client.search_runs([store.experiment_id], "attributes.status = 'RUNNING'"):
        process = run.data.tags.get("process", "")
        if run.data.tags.get("host") != socket.gethostname() or not process.isdigit():
            continue
        # The run may have ended since the search, so its status is read again.
        if (
            not psutil.pid_exists(int(process))
            and store.client.get_run(run.info.run_id).info.status == "RUNNING"
        ):
            store.client.set_terminated(run.info.run_id, "KILLED")
