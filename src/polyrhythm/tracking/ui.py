"""MLflow's web interface over the embedded store."""

import os
import socket
import sys
from typing import NoReturn

from polyrhythm.errors import InputError
from polyrhythm.home import home
from polyrhythm.tracking.store import embedded_uri, is_embedded, public_address


def check(port: int) -> None:
    if not is_embedded():
        raise InputError(
            f"MLFLOW_TRACKING_URI is set, so runs are not kept here; open {public_address()} or unset it."
        )
    if not (home() / "mlflow.db").exists():
        raise InputError(
            f"There are no runs in {home()}; start in the folder of your runs, or set POLYRHYTHM_HOME."
        )
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise InputError(f"Port {port} is in use; choose another with --port.")


def serve(port: int) -> NoReturn:
    """Become the server, on loopback only: it has no authentication."""
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        embedded_uri(),
        "--no-serve-artifacts",
    ]
    command += ["--default-artifact-root", (home() / "artifacts").as_uri()]
    command += [
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--workers",
        "1",
        "--uvicorn-opts",
        "--log-level warning",
    ]
    # Background jobs are for language models, and cost 2 GB.
    os.execve(sys.executable, command, os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"})
