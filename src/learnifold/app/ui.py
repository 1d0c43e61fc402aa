"""`learnifold ui`: MLflow's web page on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress
from http.client import HTTPConnection
from typing import IO

import psutil

from learnifold.app.config import Config
from learnifold.app.tracking.liveness import mark_dead_runs
from learnifold.app.tracking.store import Store, first_line, without_password
from learnifold.app.tracking.view import refresh_view, view_address
from learnifold.errors import InputError, LearnifoldError

HOST = "127.0.0.1"


def serve(config: Config) -> None:
    """Serves until Ctrl-C. A tracking server has its own page, so for one this only prints the address."""
    port = _free_port(config.port)
    print("Starting MLflow ...")
    try:
        store = Store(config.tracking)
        mark_dead_runs(store)
        has_runs = refresh_view(store)
    except Exception as error:
        raise LearnifoldError(f"Cannot open the MLflow store: {first_line(error)}") from None
    if not has_runs:
        where = without_password(store.uri)
        print(f"There are no runs yet in {where}. By default they are under the folder they were started in.")
    if store.uri.startswith(("http://", "https://")):
        _show(view_address(without_password(store.uri), store.experiment_id), config.browser)
        return

    # One worker and no background jobs: MLflow's defaults start a dozen processes.
    words = [sys.executable, "-m", "mlflow", "server", f"--host={HOST}", f"--port={port}", "--workers=1"]
    # As an argument, a password in the address would show in the list of processes.
    environment = os.environ | {"MLFLOW_BACKEND_STORE_URI": store.uri}
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(words, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while server.poll() is None and not _answers(port):
                time.sleep(0.2)
            if server.poll() is None:
                _show(view_address(f"http://{HOST}:{port}", store.experiment_id), config.browser)
                print("Ctrl-C stops the server.")
                server.wait()
            raise LearnifoldError(f"The MLflow server ended: {_last_line(log)}")
        except KeyboardInterrupt:
            pass
        finally:
            _stop(server)


def _free_port(wanted: int | None) -> int:
    for port in (5000, 0) if wanted is None else (wanted,):
        try:
            with socket.create_server((HOST, port)) as probe:
                return probe.getsockname()[1]
        except OSError:
            continue
    raise InputError(f"Port {wanted} is taken or not allowed. Choose another with port=N, or leave it out.")


def _answers(port: int) -> bool:
    connection = HTTPConnection(HOST, port, timeout=5)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


def _show(address: str, browser: bool) -> None:
    print(f"Compare runs at {address}")
    # Without a screen, as on a login node, a text browser would take over the terminal.
    has_screen = sys.platform != "linux" or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
    if browser and has_screen:
        webbrowser.open(address)


def _last_line(log: IO[bytes]) -> str:
    log.seek(0)
    return log.read().decode(errors="replace").strip().rpartition("\n")[2]


def _stop(server: subprocess.Popen[bytes]) -> None:
    """MLflow's command starts the web server as a child, which must end too."""
    processes = []
    with suppress(psutil.Error):
        processes = psutil.Process(server.pid).children(recursive=True)
    for process in processes:
        with suppress(psutil.Error):
            process.terminate()
    server.terminate()
    server.wait()
    psutil.wait_procs(processes, timeout=5)
