"""`learnifold ui`: MLflow's web page on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress

import psutil

from learnifold.app.tracking.store import Store, first_line, quiet_mlflow, without_password
from learnifold.app.tracking.view import refresh_view, view_address
from learnifold.errors import InputError, LearnifoldError
from learnifold.settings.config import Config

HOST = "127.0.0.1"


@quiet_mlflow()
def serve(config: Config) -> None:
    """Serves until Ctrl-C. A tracking server has its own page, so for one this only prints the address."""
    port = _free_port(config.port)
    print("Starting MLflow ...")
    try:
        store = Store(config.tracking)
        store.mark_dead_runs()
        if not refresh_view(store):
            print(f"There are no runs yet in {without_password(store.uri)}. Start this where they started.")
    except Exception as error:
        raise LearnifoldError(f"Cannot open the MLflow store: {first_line(error)}") from None
    if store.uri.startswith(("http://", "https://")):
        return _show(view_address(without_password(store.uri), store.experiment_id), config.browser)

    words = [sys.executable, "-m", "mlflow", "server", f"--host={HOST}", f"--port={port}", "--workers=1"]
    # As an argument, a password in the address would show in the list of processes.
    environment = os.environ | {"MLFLOW_BACKEND_STORE_URI": store.uri}
    with tempfile.TemporaryFile("w+", errors="replace") as log, suppress(KeyboardInterrupt):
        server = psutil.Popen(words, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while server.poll() is None:
                with suppress(OSError), socket.create_connection((HOST, port)):
                    break
                time.sleep(0.2)
            if server.poll() is None:
                _show(view_address(f"http://{HOST}:{port}", store.experiment_id), config.browser)
                print("Ctrl-C stops the server.")
                server.wait()
        finally:
            with suppress(psutil.Error):  # MLflow's command starts the web server as a child.
                for process in (family := [*server.children(recursive=True), server]):
                    process.terminate()
                psutil.wait_procs(family, timeout=5)
        log.seek(0)
        raise LearnifoldError(f"The MLflow server ended: {without_password(''.join(log.readlines()[-1:]))}")


def _free_port(wanted: int | None) -> int:
    for port in (5000, 0) if wanted is None else (wanted,):
        with suppress(OSError), socket.create_server((HOST, port)) as probe:
            return probe.getsockname()[1]
    raise InputError(f"Port {wanted} is taken or not allowed. Choose another with port=N, or leave it out.")


def _show(address: str, browser: bool) -> None:
    print(f"Compare runs at {address}")
    # Without a screen, as on a login node, a text browser would take over the terminal.
    if browser and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ)):
        webbrowser.open(address)
