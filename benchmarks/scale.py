"""The whole pipeline with default settings on large generated tables, and how its cost grows."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks import command
from benchmarks.data import as_items, generated
from benchmarks.harness import main, print_table, remembered

CASES: dict[str, tuple[Callable[[], pd.DataFrame], int]] = {
    "321 series × 26,304 hours": (lambda: generated(321, 26_304), 96),
    "32 series × 26,304 hours": (lambda: generated(32, 26_304), 96),
    "32 series × 2,630 hours": (lambda: generated(32, 2_630), 96),
    "10,000 items × 120 days": (lambda: as_items(generated(10_000, 120, "D")), 7),
    "1,000 items × 120 days": (lambda: as_items(generated(1_000, 120, "D")), 7),
}
_TENFOLD = {"series": (0, 1), "length": (1, 2), "items": (3, 4)}


def cost(name: str) -> dict[str, float]:
    def measure() -> dict[str, float]:
        table, horizon = CASES[name]
        with tempfile.TemporaryDirectory() as folder:
            table().to_csv(file := Path(folder, "data.csv"), index=False)
            return command.run(file, horizon, Path(folder, "out"))

    return remembered(f"scale/{name}", measure)


def sizes() -> None:
    print_table(
        ["data", "horizon", "seconds", "MB in one process", "MB of panel", "MB of other artifacts"],
        (
            [name, horizon, *(round(value) for value in cost(name).values())]
            for name, (_, horizon) in CASES.items()
        ),
    )


def growth() -> None:
    costs = [cost(name) for name in CASES]
    keys = ("seconds", "megabytes", "other_megabytes")
    print_table(
        ["ten times the", "time", "memory", "artifacts but the panel"],
        (
            [what, *(f"{costs[large][key] / costs[small][key]:.1f}×" for key in keys)]
            for what, (large, small) in _TENFOLD.items()
        ),
    )


if __name__ == "__main__":
    main({part.__name__: part for part in (sizes, growth)})
