"""A forecast's distribution, as it is published."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from polyrhythm.evaluation.guard import SeriesState
from polyrhythm.evaluation.metrics import ABSOLUTE
from polyrhythm.models.interface import Prediction
from polyrhythm.models.quantiles import DECILES, LEVELS, MEDIAN, at_levels
from polyrhythm.settings import Metric


class Distribution(Protocol):
    """Arrays are [origin, target, step], in the user's units."""

    @property
    def point(self) -> np.ndarray:
        """The column `forecast`."""

    @property
    def mean(self) -> np.ndarray: ...

    @property
    def paths(self) -> np.ndarray:
        """[path, step]: whole runs of backtest errors, standardised; NaN where a value was not observed."""

    def quantiles(self, levels: list[float] | np.ndarray = LEVELS) -> np.ndarray:
        """With a last axis for the levels."""

    def outcome(self, path: np.ndarray) -> np.ndarray:
        """What would happen if one of `paths` came true."""

    def expected_error(self) -> np.ndarray:
        """About the mean absolute error."""


@dataclass(frozen=True)
class QuantileDistribution:
    prediction: Prediction
    state: SeriesState
    metric: Metric
    paths: np.ndarray

    @property
    def point(self) -> np.ndarray:
        return self.quantiles([0.5])[..., 0] if self.metric in ABSOLUTE else self.mean

    @cached_property
    def mean(self) -> np.ndarray:
        return np.maximum(self.prediction.mean, self.state.floor)

    def quantiles(self, levels: list[float] | np.ndarray = LEVELS) -> np.ndarray:
        """Those of a count are counts, so that the band of a sparse item holds zero."""
        found = np.maximum(at_levels(self._grid, levels), self.state.floor[..., None])
        return np.where(self.state.whole[..., None], np.round(found) + 0.0, found)

    def outcome(self, path: np.ndarray) -> np.ndarray:
        return np.maximum(self.mean + self.width * path, self.state.floor)

    def expected_error(self) -> np.ndarray:
        return np.abs(self._grid - self._grid[..., MEDIAN, None])[..., DECILES].mean(axis=-1) + self.width / 5

    @cached_property
    def width(self) -> np.ndarray:
        """The unit of `paths`: about a standard deviation."""
        return (self._grid[..., -1] - self._grid[..., 0]) / 4

    @property
    def _grid(self) -> np.ndarray:
        assert self.prediction.quantiles is not None
        return self.prediction.quantiles
