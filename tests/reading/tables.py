"""Small tables to read, and plain views of what was read."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from polyrhythm.data.panel import Panel
from polyrhythm.reading import Reading


def csv(separator: str = ",", **columns: Iterable[object]) -> str:
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def days(count: int, start: str = "2024-01-01", frequency: str = "D", form: str = "%Y-%m-%d") -> list[str]:
    return list(pd.date_range(start, periods=count, freq=frequency).strftime(form))


def amounts(count: int) -> list[float]:
    """Values that no rule takes for a counter, a code or a date."""
    return [(37 * i) % 101 + 0.5 for i in range(count)]


def series(reading: Reading, target: int = 0, item: int = 0) -> list[float]:
    return reading.panel.values[reading.panel.rows(item), target].tolist()


def times(reading: Reading, item: int = 0) -> list:
    return list(reading.panel.calendar.timestamps(reading.panel.ticks[reading.panel.rows(item)]))


def next_times(reading: Reading, count: int) -> list[str]:
    return [str(time) for time in reading.panel.calendar.timestamps(reading.panel.ends[0] + np.arange(count))]


def repairs(reading: Reading) -> dict[str, int]:
    return {repair.kind: repair.count for repair in reading.repairs}


def assert_same(panel: Panel, other: Panel) -> None:
    for name in ("calendar", "items", "targets", "covariate_names"):
        assert getattr(panel, name) == getattr(other, name), name
    for name in ("starts", "offsets", "values", "observed", "covariates", "future_covariates"):
        np.testing.assert_array_equal(getattr(panel, name), getattr(other, name), name, strict=True)
