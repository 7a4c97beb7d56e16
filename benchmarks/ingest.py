"""Time `read` on ten million cells of clean CSV, against pyarrow's bare read of the same file.

    python -m benchmarks.ingest [--cells N] [--repeats N]

The target is three times pyarrow plus two seconds; the exit status is 1 if a shape misses it. Each
measurement has a process of its own, so that peak memory is its own too. Imports are not timed.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from polyrhythm.reading import read

SHAPES = {  # items, targets
    "one long series": (1, 1),
    "wide, 320 targets": (1, 320),
    "wide, 5,000 targets": (1, 5000),
    "panel, 10,000 items": (10_000, 2),
}


def write(path: Path, cells: int, items: int, targets: int) -> None:
    """Rows in order of time, as a database exports them, so that a panel's items are interleaved."""
    rng = np.random.default_rng(0)
    steps = cells // (items * (targets + 1 + (items > 1)))
    times = np.datetime64("2015-01-01T00:00:00") + np.arange(steps) * np.timedelta64(1, "m")
    columns = {"time": pa.array(np.repeat(times, items))}
    if items > 1:
        columns["sku"] = pa.array([f"A{item:05}" for item in range(items)]).take(
            np.tile(np.arange(items), steps)
        )
    for target in range(targets):
        columns[f"v{target}"] = pa.array(rng.gamma(2, 300, steps * items).round(3))
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def measure(reader: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB."""
    start = time.perf_counter()
    reader(path)
    seconds = time.perf_counter() - start
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def bare_read(path: Path) -> pa.Table:
    return pyarrow.csv.read_csv(path)


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest of these is reported")
    options = parser.parse_args()

    print("| shape | file | pyarrow | target | `read` | peak memory, pyarrow | peak memory, `read` |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for shape, (items, targets) in SHAPES.items():
            in_new_process(write, path := Path(folder, "table.csv"), options.cells, items, targets)
            (bare, bare_peak), (ours, peak) = (
                min(in_new_process(measure, reader, path) for _ in range(options.repeats))
                for reader in (bare_read, read)
            )
            missed |= ours > (target := 3 * bare + 2)
            print(
                f"| {shape} | {path.stat().st_size / 1e6:.0f} MB | {bare:.2f} s | {target:.2f} s "
                f"| {ours:.2f} s | {bare_peak:.0f} MB | {peak:.0f} MB |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
