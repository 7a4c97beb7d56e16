"""Choosing each target's ARIMA: its trend, differences and seasonal terms on validation, then p and q by AIC.

AIC cannot compare models with different differences, and it judges only one step ahead.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from polyrhythm.data.splits import Split, gains
from polyrhythm.data.windows import Origins, Tape, thin, windows
from polyrhythm.decomposition import estimation
from polyrhythm.decomposition.baseline import Baseline, Form
from polyrhythm.decomposition.deseasoned import FITTED_STEPS, Deseasoned, spans_a_year
from polyrhythm.decomposition.filtered import Filtered
from polyrhythm.decomposition.scaling import Scaled
from polyrhythm.settings import ArimaSettings, Metric, Settings

_SAMPLED_ITEMS = 16
_ORIGINS = 400
_LONGEST_LAG = 1100
_DRIFT_HANDICAP = 1.15  # a drift that fitted one validation part by luck does lasting harm
_LEVEL_NEEDS = 200  # training steps
_LEVEL_MARGIN = 0.1  # for one series; many series are better evidence
_WAVE_NEEDS = 50  # steps in a year
_WAVE_SHARES = (0.5, 1)  # a wave from one year holds that year's accidents too
_WAVE_MUST_GAIN = 0.05
_ORDER_MAY_LOSE = 0.02
_NO_FACTOR, _MOVING_LEVEL = (0, 0, 0), (0, 1, 1)


class _Trial(NamedTuple):
    form: Form
    fits: list[tuple[Baseline, np.ndarray]]
    halves: np.ndarray  # of validation: the error in each

    @property
    def error(self) -> float:
        return float(self.halves.sum())


def choose_form(
    scaled: Scaled, split: Split, target: int, periods: tuple[float, ...], settings: Settings, metric: Metric
) -> Form:
    steps, wanted = int(np.median(split.train[split.train > 0])), settings.arima
    seasons = seasonal_lags(periods, steps)
    usable = np.flatnonzero(
        scaled.scaling.known[:, target] & (split.validation - split.train >= scaled.horizon)
    )
    if not len(usable):
        return _classical(seasons, wanted)[-1]
    items = usable[thin(len(usable), _SAMPLED_ITEMS)]
    sample = [Deseasoned.of(scaled, item, target, split.train[item], periods) for item in items]
    validate = partial(_validation_errors, scaled, split, items, target, periods, metric)

    def attempt(form: Form) -> _Trial:
        fits = [series.fit(form) for series in sample]
        halves = validate(form, [baseline for baseline, _ in fits])
        return _Trial(form, fits, halves * (_DRIFT_HANDICAP if form.drift else 1))

    def best(forms: Iterable[Form]) -> _Trial:
        return min(map(attempt, forms), key=lambda trial: trial.error)

    kept = best(_classical(seasons, wanted))
    if wanted.moving_level and not wanted.order and steps >= _LEVEL_NEEDS:
        # The best of six forms on one validation part is partly the luckiest, so it must win clearly.
        level = attempt(_around_a_level(seasons, wanted, scaled.horizon))
        kept = kept if gains(kept.halves, level.halves, _LEVEL_MARGIN / np.sqrt(len(items))) else level
    if year := _missing_year(scaled, periods, steps, settings):
        # Judged on the total: where a season is at its peak or trough, a wave changes little.
        waved = best(kept.form.model_copy(update={"year": year, "wave_share": each}) for each in _WAVE_SHARES)
        kept = waved if waved.error < (1 - _WAVE_MUST_GAIN) * kept.error else kept
    return kept.form if wanted.order else _with_searched_order(kept, sample, attempt)


def seasonal_lags(periods: tuple[float, ...], steps: int) -> tuple[int, ...]:
    """The periods that get seasonal ARMA terms: (nearly) whole ones, with a few cycles to learn from."""
    whole = [round(p) for p in periods if (p == round(p) or p < 60) and p <= min(_LONGEST_LAG, steps / 2.5)]
    return tuple(whole[:2])


def _classical(seasons: tuple[int, ...], settings: ArimaSettings) -> list[Form]:
    """Fixed templates, or templates that drift: a seasonal ARMA(1, 1) forgets old cycles exponentially."""
    plain = [settings.order] if settings.order else [(2, 0, 1), (1, 1, 1)]
    seasonal = [settings.seasonal_order] if settings.seasonal_order else [_NO_FACTOR, (1, 0, 1)]
    forms = [  # each with the level's factor, if empty, so that all targets' coefficients have one shape
        Form(lags=(1, *seasons, 1), orders=(order, *[each] * len(seasons), _NO_FACTOR), drift=drift)
        for order in plain
        for each in seasonal
        for drift in ([True, False] if order[1] == 1 else [False])
    ]
    return list(dict.fromkeys(forms))


def _around_a_level(seasons: tuple[int, ...], settings: ArimaSettings, horizon: int) -> Form:
    """Between d = 0, which returns to the mean of all time, and d = 1, which stays at the last value."""
    seasonal = [settings.seasonal_order or (1, 0, 1)] * len(seasons)
    return Form(lags=(1, *seasons, 1), orders=((2, 0, 1), *seasonal, _MOVING_LEVEL), horizon=horizon)


def _missing_year(scaled: Scaled, periods: tuple[float, ...], steps: int, settings: Settings) -> float | None:
    """The year's length, if training has seen all of it and no template covers it."""
    year, wanted = scaled.panel.calendar.year, settings.arima
    if not year or not wanted.yearly_wave or wanted.seasons != "all" or settings.periods is not None:
        return None
    return year if year >= _WAVE_NEEDS and year not in periods and spans_a_year(steps, year) else None


def _with_searched_order(kept: _Trial, sample: list[Deseasoned], attempt: Callable[[Form], _Trial]) -> Form:
    form = kept.form
    p, q = estimation.search_order(
        [
            (x, series.observed[-FITTED_STEPS:], baseline.arima(form))
            for series, (baseline, x) in zip(sample, kept.fits, strict=True)
        ]
    )
    orders = ((p, form.orders[0][1], q), *form.orders[1:])
    searched = kept if orders == form.orders else attempt(form.model_copy(update={"orders": orders}))
    # The best order for one step ahead is sometimes a poor one at the horizon.
    return searched.form if searched.error <= (1 + _ORDER_MAY_LOSE) * kept.error else form


def _validation_errors(
    scaled: Scaled,
    split: Split,
    items: np.ndarray,
    target: int,
    periods: tuple[float, ...],
    metric: Metric,
    form: Form,
    baselines: list[Baseline],
) -> np.ndarray:
    """In each half of validation."""
    panel, horizon = scaled.panel, scaled.horizon
    series = [scaled.series(item, target, split.validation[item]) for item in items]
    lengths = np.array([len(values) for values, _, _ in series])
    filtered = Filtered(lengths, [form], periods, horizon)
    sampled = Split(lengths - (split.validation - split.train)[items], lengths, lengths)
    for index, ((values, observed, ticks), baseline) in enumerate(zip(series, baselines, strict=True)):
        ticks = np.arange(ticks[0], ticks[-1] + 1 + horizon)
        counted = observed & (np.arange(len(values)) < sampled.train[index])
        filtered.add(index, 0, baseline, values, ticks, panel.calendar.clock(ticks), counted)
    origins = Origins.between(sampled.train, lengths - horizon, _ORIGINS)
    at = Tape(lengths, 1, 0, 0).positions(origins)
    truth, observed = (windows(np.concatenate([each[i] for each in series]), at, horizon) for i in (0, 1))
    errors = np.where(observed, np.abs(filtered.forecast(origins) - truth), 0) ** (
        2 if metric == "mse" else 1
    )
    return np.nan_to_num(sampled.halves(errors.sum(axis=(1, 2)), origins, horizon), nan=np.inf, posinf=np.inf)
