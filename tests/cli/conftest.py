import os
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def command():
    """Runs the command line in a folder, as a user would."""

    def run(folder, *arguments, status=0):
        done = subprocess.run(
            [sys.executable, "-P", "-m", "polyrhythm", *map(str, arguments)],
            cwd=folder,
            env={
                key: value
                for key, value in os.environ.items()
                if not key.startswith(("POLYRHYTHM", "MLFLOW_TRACKING"))
            },
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
