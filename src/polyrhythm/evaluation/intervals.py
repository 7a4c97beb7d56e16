"""Intervals from validation errors.

An error is taken where models work (after any logarithm), and divided by three things: how much its series
moved just before the origin, a factor for that series, and a width for its step ahead. What is left is alike
enough to pool. Its quantiles give the bands, and its whole paths give the distribution of a sum.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import History
from polyrhythm.evaluation.forecasting import Guard
from polyrhythm.evaluation.metrics import Truth

_SPANS = (1, 3, 7)
_MOST_PATHS = 2000
_MOST_PATH_CELLS = 200_000
_SERIES_PRIOR = 4  # horizons of validation at which a series' own factor gets half its say
_BIAS_PRIOR = 30  # and likewise for the median error, which is mostly luck


@dataclass(frozen=True)
class Calibration:
    items: tuple[str, ...]
    factors: np.ndarray  # [item, target]
    widths: np.ndarray  # [step]
    paths: np.ndarray  # [path, step]; NaN where a value was filled in
    spans: np.ndarray = field(default_factory=lambda: np.array(_SPANS))  # those of `Spread.at`

    @classmethod
    def fit(cls, spread: "Spread", origins: Origins, forecast: np.ndarray, truth: Truth) -> Self:
        history, horizon = spread.history, forecast.shape[-1]
        recent = spread.at(origins, _SPANS)[..., None]
        counts = truth.counts & (recent > 0)
        errors = history.rescale(truth.values, origins) - history.rescale(forecast, origins)
        errors = np.where(counts, errors / np.where(recent > 0, recent, 1), 0)
        factors = np.ones_like(history.first, float)
        if not errors.any():
            return cls(history.panel.items, factors, np.ones(horizon), np.zeros((1, horizon)))
        sizes = np.minimum(np.abs(errors), np.quantile(np.abs(errors[errors != 0]), 0.99))

        # Origins overlap: what they are worth is the number of whole horizons that they span.
        horizons = np.zeros(len(factors))
        for item in np.unique(origins.item):
            horizons[item] = (
                1 + np.ptp(origins.step[slice(*np.searchsorted(origins.item, [item, item + 1]))]) / horizon
            )
        worth = horizons.sum() * factors.shape[1] ** 0.5  # an item's targets move together in part

        reach = max(int(horizon / np.sqrt(worth)), 0)
        total, number = (
            ndimage.uniform_filter1d(x.sum(axis=(0, 1)) * 1.0, 2 * reach + 1, mode="nearest")
            for x in (sizes, counts)
        )
        widths = np.where(total > 1e-12, total / np.maximum(number, 1e-9), sizes[counts].mean())

        own, cells = np.zeros_like(factors), np.zeros_like(factors)
        np.add.at(own, origins.item, (sizes / widths).sum(axis=-1))
        np.add.at(cells, origins.item, counts.sum(axis=-1))
        say = horizons[:, None] / (horizons[:, None] + _SERIES_PRIOR) * (cells > 0)
        factors = np.maximum(own / np.maximum(cells, 1), 0.05) ** say

        paths = np.where(counts, errors / widths / factors[origins.item, :, None], np.nan).reshape(
            -1, horizon
        )
        paths = paths[counts.reshape(-1, horizon).any(axis=1)]
        kept = np.random.default_rng(0).permutation(len(paths))[
            : min(_MOST_PATHS, _MOST_PATH_CELLS // horizon + 1)
        ]
        paths = paths[kept] - np.nanmedian(paths) * _BIAS_PRIOR / (_BIAS_PRIOR + worth)
        return cls(history.panel.items, factors, widths, paths * np.sqrt(1 + 1 / worth))


class Spread:
    """How much each series moved before an origin: its mean change over a season.

    The mean is taken over four spans, from the whole past to the last few steps, so that bands widen within
    days of a surge and do not forget it at once.
    """

    def __init__(self, history: History) -> None:
        self.history = history

    def at(self, origins: Origins, spans: Iterable[int]) -> np.ndarray:  # [origin, target]
        """Each of `spans` divides the longest recent span."""
        history, (totals, counts) = self.history, self._running
        begin = history.panel.offsets[origins.item]
        end = begin + origins.step
        longest = max(7 * history.season, 2 * history.horizon, 28)
        starts = (np.maximum(end - longest // part, begin) for part in spans)
        whole = (totals[end] - totals[begin]) / np.maximum(counts[end] - counts[begin], 1)
        lately = [(totals[end] - totals[at] + whole) / (counts[end] - counts[at] + 1) for at in starts]
        return np.mean([whole, *lately], axis=0)

    @cached_property
    def _running(self) -> tuple[np.ndarray, np.ndarray]:
        history, panel = self.history, self.history.panel
        rows = np.arange(len(panel.values))
        step = rows - np.repeat(panel.offsets[:-1], panel.lengths)
        earlier = rows - np.where(step >= history.season, history.season, np.minimum(step, 1))
        usable = panel.observed & panel.observed[earlier] & (step > 0)[:, None]
        totals, counts = (
            np.zeros((len(rows) + 1, usable.shape[1])),
            np.zeros((len(rows) + 1, usable.shape[1]), np.int32),
        )
        np.cumsum(
            np.abs(history.values - history.values[earlier]) * usable, axis=0, out=totals[1:], dtype=float
        )
        np.cumsum(usable, axis=0, out=counts[1:])
        return totals, counts


class Bands:
    """The distribution around some forecasts."""

    def __init__(
        self, calibration: Calibration, guard: Guard, spread: Spread, origins: Origins, forecast: np.ndarray
    ) -> None:
        self.calibration, self.guard, self.origins, self.forecast = calibration, guard, origins, forecast
        known = dict(zip(calibration.items, calibration.factors, strict=True))
        unknown = np.ones(calibration.factors.shape[1])
        factors = np.array([known.get(item, unknown) for item in guard.history.panel.items])
        self._centre = guard.history.rescale(forecast, origins)
        movement = spread.at(origins, calibration.spans) * factors[origins.item]
        self._unit = movement[..., None] * calibration.widths

    def quantile(self, level: float) -> np.ndarray:
        """[origin, target, step]. `shifted` only rises with the error, so quantiles cannot cross."""
        return self.shifted(np.nanquantile(self.calibration.paths, level))

    def shifted(self, error: np.ndarray | float) -> np.ndarray:
        """The outcome if the pooled error, one number or one path, came true."""
        outcome = self.guard.history.restore(self._centre + self._unit * error, self.origins)
        return self.guard.floor(np.where(self._unit > 0, outcome, self.forecast), self.origins)

    def expected_error(self) -> np.ndarray:
        """About the mean absolute error that validation showed, in the user's units."""
        size = np.nanmean(np.abs(self.calibration.paths))
        return (self.shifted(size) - self.shifted(-size)) / 2
