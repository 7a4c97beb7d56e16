"""The truth at each origin, and errors against it."""

from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from polyrhythm.data.panel import Panel
from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.scaling import seasonal_error
from polyrhythm.settings import Metric

METRICS: tuple[Metric, ...] = get_args(Metric)


@dataclass(frozen=True)
class Truth:
    """What followed some origins. A cell counts if it was observed and its series had begun."""

    values: np.ndarray  # [origin, target, step]; zero where it does not count
    counts: np.ndarray
    deviation: np.ndarray  # [origin, target, 1], of the training part; zero where it did not vary
    seasonal: np.ndarray  # [origin, target, 1], the training part's seasonal naive error

    def unit(self, metric: Metric) -> np.ndarray:
        """What an error is divided by. It is infinite for a series that was constant in training."""
        if metric == "wmape":
            return np.ones_like(self.deviation)
        scale = self.seasonal if metric == "mase" else self.deviation
        return np.where(scale > 0, scale, np.inf)

    def errors(self, forecast: np.ndarray, *, by_step: bool = False) -> "Errors":
        if not np.isfinite(forecast).all():
            raise FloatingPointError("a forecast holds NaN or infinity")
        absolute = np.abs(forecast - self.values) * self.counts
        cells = (absolute, absolute**2, self.counts, np.abs(self.values))
        return Errors(self, *(each if by_step else each.sum(axis=-1, keepdims=True) for each in cells))


@dataclass(frozen=True)
class Errors:
    """Sums in the user's units, each [origin, target, 1 or step]. Every metric follows from them."""

    truth: Truth
    absolute: np.ndarray
    squared: np.ndarray
    count: np.ndarray
    size: np.ndarray

    def terms(self, metric: Metric) -> tuple[np.ndarray, np.ndarray]:
        """The metric is the sum of the first array over the sum of the second, on any set of cells."""
        unit = self.truth.unit(metric)
        errors = self.squared / unit**2 if metric == "mse" else self.absolute / unit
        return errors, self.size if metric == "wmape" else self.count * np.isfinite(unit)

    def score(self, metric: Metric, axis: tuple[int, ...] | None = None) -> np.ndarray:
        return ratio(*(each.sum(axis) for each in self.terms(metric)))


class Scorer:
    """Holds the scales of the training part. It is kept apart from History, which is all that models see."""

    def __init__(self, panel: Panel, train_ends: np.ndarray, season: int, horizon: int) -> None:
        self.panel, self.horizon = panel, horizon
        self.deviation, self.seasonal = np.zeros((2, len(panel.items), len(panel.targets)))
        for item, end in enumerate(train_ends):
            values, observed = (rows[panel.rows(item)][:end] for rows in (panel.values, panel.observed))
            count = np.maximum(observed.sum(axis=0), 1)
            mean = np.where(observed, values, 0).sum(axis=0) / count
            deviation = np.sqrt(np.sum(np.where(observed, values - mean, 0) ** 2, axis=0) / count)
            self.deviation[item] = np.where(deviation > 1e-9 * np.abs(mean), deviation, 0)
            # A series that repeats itself exactly has no seasonal error, and its deviation stands in.
            seasonal = seasonal_error(values, observed, season)
            self.seasonal[item] = np.where(seasonal > 1e-9 * deviation, seasonal, self.deviation[item])
        if not self.deviation.any():  # nothing has a scale: score in the user's units
            self.deviation[:] = self.seasonal[:] = 1

    def truth(self, origins: Origins) -> Truth:
        rows = (self.panel.offsets[origins.item] + origins.step)[:, None] + np.arange(self.horizon)
        begun = ~np.isnan(self.panel.values[rows[:, 0] - 1])
        counts = self.panel.observed[rows].transpose(0, 2, 1) & begun[..., None]
        values = np.where(counts, self.panel.values[rows].transpose(0, 2, 1), 0)
        return Truth(
            values, counts, self.deviation[origins.item, :, None], self.seasonal[origins.item, :, None]
        )


@dataclass
class Tally:
    """Metrics that accumulate over any number of batches."""

    metrics: tuple[Metric, ...] = METRICS
    sums: dict[Metric, np.ndarray] = field(default_factory=dict)

    def add(self, forecast: np.ndarray, truth: Truth) -> "Tally":
        errors = truth.errors(forecast)
        for metric in self.metrics:
            self.sums[metric] = self.sums.get(metric, 0) + np.array([x.sum() for x in errors.terms(metric)])
        return self

    def scores(self) -> dict[str, float]:
        return {metric: float(ratio(*sums)) for metric, sums in self.sums.items()}


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where there was nothing to score."""
    return top / np.where(bottom > 0, bottom, np.nan)
