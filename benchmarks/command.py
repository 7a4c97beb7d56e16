"""One `polyrhythm run` as a user would start it, and what it cost."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path


def run(data: Path | str, horizon: int, out: Path, *flags: str) -> dict[str, float]:
    """Its seconds, the most memory in any one of its processes, and the size of its steps' artifacts."""
    command = [sys.executable, "-m", "polyrhythm", "run", str(data), f"--horizon={horizon}", f"--out={out}"]
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"POLYRHYTHM_HOME": home, "MLFLOW_TRACKING_URI": ""}
        started, peak = time.monotonic(), 0
        process = subprocess.Popen([*command, *flags], env=environment, stdout=sys.stderr)
        while process.poll() is None:
            peak = max(peak, _peak_kilobytes(process.pid))
            time.sleep(0.25)
        seconds = time.monotonic() - started
        if process.returncode:
            sys.exit(f"The run on {data} failed.")
        (artifacts,) = Path(home).glob("runs/*/artifacts")
        panel = _megabytes(artifacts, "**/panel/*")
        others = _megabytes(artifacts, "**/*") - panel
    return {
        "seconds": seconds,
        "megabytes": peak // 1024,
        "panel_megabytes": panel,
        "other_megabytes": others,
    }


def _peak_kilobytes(process: int) -> int:
    """Linux's high-water mark, the highest of a process and its descendants. Steps are not our children."""
    parents, peaks = {}, {}
    for path in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError, KeyError):  # it has just ended, or is the kernel's
            status = dict(line.split(":", 1) for line in path.read_text().splitlines())
            peaks[int(status["Pid"])] = int(status["VmHWM"].split()[0])
            parents[int(status["Pid"])] = int(status["PPid"])
    family = [process]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return max(peaks.get(member, 0) for member in family)


def _megabytes(folder: Path, pattern: str) -> float:
    return sum(path.stat().st_size for path in folder.glob(pattern) if path.is_file()) / 2**20
