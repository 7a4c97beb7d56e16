"""From the user's units to the numbers that models see, and back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polyrhythm.data.panel import Panel
from polyrhythm.data.splits import SHORTEST_TRAINING
from polyrhythm.data.windows import Origins, Tape, windows
from polyrhythm.decomposition.effects import Features, fit_effect
from polyrhythm.settings import Metric


@dataclass(frozen=True)
class Scaling:
    """scaled = (compress(value, knee) − features · effect − centre) / scale, for each [item, target]."""

    knee: np.ndarray
    effect: np.ndarray  # [item, target, feature]
    centre: np.ndarray
    scale: np.ndarray
    evidence: np.ndarray  # see `evidence`

    @property
    def known(self) -> np.ndarray:
        """Where the scale means something. Errors of other series have no size, and must decide nothing."""
        return self.evidence >= SHORTEST_TRAINING


def compress(values: np.ndarray, knee: np.ndarray) -> np.ndarray:
    """A logarithm above the knee and a line below it, so zeros are no trouble. A knee of 0 is off."""
    if not np.any(knee):
        return values
    return np.where(knee > 0, np.arcsinh(values / np.where(knee > 0, knee, 1)), values)


def expand(values: np.ndarray, knee: np.ndarray) -> np.ndarray:
    return np.where(knee > 0, knee * np.sinh(np.clip(values, -60, 60)), values) if np.any(knee) else values


def seasonal_error(values: np.ndarray, observed: np.ndarray, season: int) -> np.ndarray:
    """The mean absolute change over one season of values [step, ...]: the denominator of MASE."""
    lag = season if len(values) > season else 1
    usable = observed[lag:] & observed[:-lag]
    return np.abs(np.where(usable, values[lag:] - values[:-lag], 0)).sum(axis=0) / np.maximum(
        usable.sum(0), 1
    )


def evidence(panel: Panel, ends: np.ndarray) -> np.ndarray:
    """[item, target]: the observed values in an item's first `ends` rows, or zero if they never vary."""
    counts = np.zeros((len(panel.items), len(panel.targets)), np.int64)
    for item, end in enumerate(ends):
        values, observed = (rows[panel.rows(item)][:end] for rows in (panel.values, panel.observed))
        counts[item] = observed.sum(axis=0) * (np.abs(np.diff(values, axis=0)) > 0).any(axis=0)
    return counts


def fit_scaling(
    panel: Panel, ends: np.ndarray, logged: list[bool], features: Features, metric: Metric
) -> Scaling:
    """Fit on each item's first `ends` rows. The scale is the metric's own, so that training aims at it."""
    shape = (len(panel.items), len(panel.targets))
    fitted = Scaling(
        np.zeros(shape),
        np.zeros((*shape, features.count)),
        np.zeros(shape),
        np.ones(shape),
        evidence(panel, ends),
    )
    season = panel.calendar.season
    week = max((int(s) for s in panel.calendar.seasons if s == int(s) and s <= 7 * season), default=1)
    for item, end in enumerate(ends):
        regressors = features.build(panel, item, 0)[:end] if features.count else None
        for target in range(shape[1]):
            values, observed = (
                rows[panel.rows(item), target][:end] for rows in (panel.values, panel.observed)
            )
            if not observed.any():
                continue
            if logged[target] and len(sizes := np.abs(values[observed & (values != 0)])):
                share_of_zeros = 1 - len(sizes) / observed.sum()
                fitted.knee[item, target] = np.median(sizes) * max(share_of_zeros, 0.02)
                values = compress(values, fitted.knee[item, target])
            if regressors is not None:
                fitted.effect[item, target] = fit_effect(values, observed, regressors, week)
                values = values - regressors @ fitted.effect[item, target]
            centre, spread = values[observed].mean(), values[observed].std()
            if metric in ("mase", "wmape"):
                spread = max(float(seasonal_error(values, observed, season)), 1e-3 * spread)
            fitted.centre[item, target] = centre
            fitted.scale[item, target] = spread if spread > 1e-9 * abs(centre) else abs(centre) or 1
    return fitted


@dataclass(frozen=True)
class Scaled:
    """A panel as models see it."""

    panel: Panel
    scaling: Scaling
    features: Features
    horizon: int

    @cached_property
    def values(self) -> np.ndarray:
        """float32 [row, target]; zero before a series' first observation."""
        scaled = np.empty(self.panel.values.shape, np.float32)
        for item, length in enumerate(self.panel.lengths):
            rows = self.panel.rows(item)
            values = compress(self.panel.values[rows], self.scaling.knee[item]) - self.scaling.centre[item]
            if self.features.count:
                begin = self._tape.begins[item]
                values -= self._effects[:, begin : begin + length].T
            scaled[rows] = np.clip(np.nan_to_num(values / self.scaling.scale[item]), -1e9, 1e9)
        return scaled

    @cached_property
    def first(self) -> np.ndarray:
        """The step of each series' first observation [item, target]; the item's length if there is none."""
        return self.first_step(self.panel.observed)

    def first_step(self, holds: np.ndarray) -> np.ndarray:
        """The first step of each series at which `holds` [row, target] is true."""
        panel = self.panel
        first = np.empty((len(panel.items), len(panel.targets)), np.int64)
        for item, length in enumerate(panel.lengths):
            rows = holds[panel.rows(item)]
            first[item] = np.where(rows.any(axis=0), rows.argmax(axis=0), length)
        return first

    def series(self, item: int, target: int, end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One series from its first observation up to step `end`: values, observed flags and ticks."""
        begin = self.panel.offsets[item]
        rows = slice(begin + min(self.first[item, target], end), begin + end)
        return (
            self.values[rows, target].astype(float),
            self.panel.observed[rows, target],
            self.panel.ticks[rows],
        )

    def restore(self, forecasts: np.ndarray, origins: Origins) -> np.ndarray:
        """Scaled forecasts [origin, target, step] in the user's units."""
        scale, centre, knee = (x[origins.item, :, None] for x in self._parameters)
        return expand(forecasts * scale + centre + self._effect_after(origins), knee)

    def rescale(self, values: np.ndarray, origins: Origins) -> np.ndarray:
        """The inverse of `restore`."""
        scale, centre, knee = (x[origins.item, :, None] for x in self._parameters)
        return (compress(values, knee) - centre - self._effect_after(origins)) / scale

    @property
    def _parameters(self) -> tuple[np.ndarray, ...]:
        return self.scaling.scale, self.scaling.centre, self.scaling.knee

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self.panel.lengths, len(self.panel.targets), 0, self.horizon)

    @cached_property
    def _effects(self) -> np.ndarray:  # [target, tape]
        return np.concatenate(
            [
                effect @ self.features.build(self.panel, item, self.horizon).T
                for item, effect in enumerate(self.scaling.effect)
            ],
            axis=1,
        )

    def _effect_after(self, origins: Origins) -> np.ndarray | float:
        if not self.features.count:
            return 0.0
        return windows(self._effects.ravel(), self._tape.positions(origins), self.horizon)
