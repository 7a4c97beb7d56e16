"""Putting a run's results where people and schedulers look for them."""

from pathlib import Path

from polyrhythm import storage

_OPTIONAL = ("inventory.csv",)


def publish(results: Path, out: str) -> None:
    for name in _OPTIONAL:
        if not (results / name).exists():
            storage.delete(storage.join(out, name))  # or yesterday's would pass for today's
    for path in sorted(results.iterdir()):
        storage.upload(path, storage.join(out, path.name))
