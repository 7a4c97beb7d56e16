"""Choosing each target's ARIMA: differences and seasonal terms on validation, then p and q by AIC.

AIC cannot compare models with different differences, and it judges only one step ahead.
"""

import numpy as np

from polyrhythm.data.splits import Split
from polyrhythm.data.windows import Origins, Tape, thin, windows
from polyrhythm.decomposition import arima
from polyrhythm.decomposition.baseline import FITTED_STEPS, Baseline, Deseasoned, Filtered, Form
from polyrhythm.decomposition.scaling import Scaled
from polyrhythm.settings import ArimaSettings, Metric

_SAMPLED_ITEMS = 16
_ORIGINS = 400
_LONGEST_LAG = 1100
_DRIFT_HANDICAP = 1.15  # a drift that fitted one validation part by luck does lasting harm


def choose_form(
    scaled: Scaled,
    split: Split,
    target: int,
    periods: tuple[float, ...],
    settings: ArimaSettings,
    metric: Metric,
) -> Form:
    candidates = _candidates(seasonal_lags(periods, int(np.median(split.train[split.train > 0]))), settings)
    usable = np.flatnonzero(
        scaled.scaling.known[:, target] & (split.validation - split.train >= scaled.horizon)
    )
    if not len(usable):
        return candidates[-1]
    items = usable[thin(len(usable), _SAMPLED_ITEMS)]
    sample = [Deseasoned.of(scaled, item, target, split.train[item], periods) for item in items]

    fits = [[series.fit(form) for series in sample] for form in candidates]
    errors = [
        _validation_error(
            scaled, split, items, target, periods, form, [baseline for baseline, _ in fit], metric
        )
        * (_DRIFT_HANDICAP if form.drift else 1)
        for form, fit in zip(candidates, fits, strict=True)
    ]
    best = int(np.argmin(errors))
    form = candidates[best]
    if settings.order:
        return form
    p, q = arima.search_order(
        [
            (x, series.observed[-FITTED_STEPS:], baseline.arima(form))
            for series, (baseline, x) in zip(sample, fits[best], strict=True)
        ]
    )
    searched = form.model_copy(update={"orders": ((p, form.orders[0][1], q), *form.orders[1:])})
    refits = [series.fit(searched)[0] for series in sample]
    error = _validation_error(scaled, split, items, target, periods, searched, refits, metric)
    # The best order for one step ahead is sometimes a poor one at the horizon.
    return searched if error * (_DRIFT_HANDICAP if form.drift else 1) <= 1.02 * errors[best] else form


def seasonal_lags(periods: tuple[float, ...], steps: int) -> tuple[int, ...]:
    """The periods that get seasonal ARMA terms: (nearly) whole ones, with a few cycles to learn from."""
    whole = [round(p) for p in periods if (p == round(p) or p < 60) and p <= min(_LONGEST_LAG, steps / 2.5)]
    return tuple(whole[:2])


def _candidates(seasons: tuple[int, ...], settings: ArimaSettings) -> list[Form]:
    """Fixed templates, or templates that drift: a seasonal ARMA(1, 1) forgets old cycles exponentially."""
    plain = [settings.order] if settings.order else [(2, 0, 1), (1, 1, 1)]
    seasonal = [settings.seasonal_order] if settings.seasonal_order else [(0, 0, 0), (1, 0, 1)]
    forms = [
        Form(lags=(1, *seasons), orders=(order, *[each] * len(seasons)), drift=drift)
        for order in plain
        for each in seasonal
        for drift in ([True, False] if order[1] == 1 else [False])
    ]
    return list(dict.fromkeys(forms))


def _validation_error(
    scaled: Scaled,
    split: Split,
    items: np.ndarray,
    target: int,
    periods: tuple[float, ...],
    form: Form,
    baselines: list[Baseline],
    metric: Metric,
) -> float:
    panel, horizon = scaled.panel, scaled.horizon
    series = [scaled.series(item, target, split.validation[item]) for item in items]
    lengths = np.array([len(values) for values, _, _ in series])
    filtered = Filtered(lengths, [form], len(periods), horizon)
    for index, ((values, _, ticks), baseline) in enumerate(zip(series, baselines, strict=True)):
        ticks = np.arange(ticks[0], ticks[-1] + 1 + horizon)
        seasons = baseline.seasons(panel.calendar.clock(ticks), periods)
        filtered.add(index, 0, values, baseline.trend(ticks), seasons, baseline.arima(form))
    origins = Origins.between(lengths - (split.validation - split.train)[items], lengths - horizon, _ORIGINS)
    at = Tape(lengths, 1, 0, 0).positions(origins)
    truth, observed = (windows(np.concatenate([each[i] for each in series]), at, horizon) for i in (0, 1))
    errors = np.abs(filtered.forecast(origins) - truth)[observed]
    return float(np.nan_to_num(np.sum(errors**2 if metric == "mse" else errors), nan=np.inf))
