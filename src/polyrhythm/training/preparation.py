"""The choices that come before any model: logarithms, periods and ARIMA forms."""

import warnings

import numpy as np

from polyrhythm.data.panel import Panel
from polyrhythm.data.splits import Split, gains, split_by_shares
from polyrhythm.data.windows import Origins, Tape, thin, windows
from polyrhythm.decomposition.decomposition import Recipe
from polyrhythm.decomposition.effects import Features, check_future_covariates, choose_features
from polyrhythm.decomposition.forms import choose_form
from polyrhythm.decomposition.parallel import map_over_cores
from polyrhythm.decomposition.periods import find_periods
from polyrhythm.decomposition.scaling import Scaled, fit_scaling
from polyrhythm.errors import InputError
from polyrhythm.models.interface import DoesNotFit, Shape
from polyrhythm.models.ridge import Ridge, RidgeConfig
from polyrhythm.settings import Metric, Settings

_LARGEST_VALUE = 1e100  # its square must still be a number
_SAMPLED_SERIES = 32
_LOG_MUST_GAIN = 0.02
_LOG_RANGE = 1.5  # over a narrower range a logarithm is nearly a line, and any gain is luck


def deciding_metric(panel: Panel, settings: Settings) -> Metric:
    """Items of a panel differ in size and in how well they can be forecast; MASE gives each the same say."""
    return settings.metric or ("mse" if len(panel.items) == 1 else "mase")


def checked_split(panel: Panel, settings: Settings) -> Split:
    """The split of a run, or the InputError that would otherwise come after training."""
    horizon = settings.steps_ahead
    split = split_by_shares(panel, horizon, settings.validation_share, settings.test_share)
    if len(huge := np.flatnonzero((np.abs(panel.values) > _LARGEST_VALUE).any(axis=0))):
        raise InputError(
            f'"{panel.targets[huge[0]]}" has values beyond {_LARGEST_VALUE:g}; rescale it, or name them in '
            "`missing_values`."
        )
    choose_features(panel, split.train, settings)
    check_future_covariates(panel, horizon)
    return split


def choose_recipe(panel: Panel, split: Split, settings: Settings) -> Recipe:
    horizon, metric = settings.steps_ahead, deciding_metric(panel, settings)
    features = choose_features(panel, split.train, settings)
    logged = _choose_logarithms(panel, split, features, settings, metric)
    scaled = Scaled(panel, fit_scaling(panel, split.train, logged, features, metric), features, horizon)
    periods = choose_periods(scaled, split.train, settings)
    forms = map_over_cores(
        lambda target: choose_form(scaled, split, target, periods, settings, metric),
        range(len(panel.targets)),
    )
    return Recipe(
        horizon=horizon, metric=metric, logged=logged, features=features, periods=periods, forms=forms
    )


def choose_periods(scaled: Scaled, ends: np.ndarray, settings: Settings) -> tuple[float, ...]:
    if settings.periods is not None:
        periods = tuple(sorted(settings.periods))
    else:
        usable = np.argwhere(scaled.scaling.known)
        sample = usable[thin(len(usable), _SAMPLED_SERIES)]
        series = [_bridged(*scaled.series(item, target, ends[item])) for item, target in sample]
        periods = find_periods(series, scaled.panel.calendar.seasons)
    return periods[: {"all": None, "single": 1, "none": 0}[settings.arima.seasons]]


def _bridged(values: np.ndarray, observed: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """Lines across the gaps. Their usual filling repeats a season, and would pass for one."""
    return np.interp(np.arange(ticks[0], ticks[observed][-1] + 1), ticks[observed], values[observed])


def periods_of(panel: Panel, settings: Settings) -> tuple[float, ...]:
    """The periods of the rows that a run would train on, before any transform."""
    ends = (panel.lengths * (1 - settings.validation_share - settings.test_share)).astype(np.int64)
    plain = Features()
    scaling = fit_scaling(panel, ends, [False] * len(panel.targets), plain, "mse")
    return choose_periods(Scaled(panel, scaling, plain, 1), ends, settings)


def _choose_logarithms(
    panel: Panel, split: Split, features: Features, settings: Settings, metric: Metric
) -> list[bool]:
    """Take logarithms of a target that is never negative, if a quick ridge then validates clearly better."""
    targets, horizon = len(panel.targets), settings.steps_ahead
    if settings.transform != "auto":
        return [settings.transform == "log"] * targets
    training = panel.ticks < np.repeat(panel.starts + split.train, panel.lengths)
    values = panel.values[training]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a target may have no value yet
        low, high = np.nanquantile(values[thin(len(values), 20_000)], [0.05, 0.95], axis=0)
    eligible = ~(values < 0).any(axis=0) & (high > _LOG_RANGE * low)
    if not eligible.any():
        return [False] * targets

    origins = split.origins("validation", horizon, max(500_000 // (targets * horizon), 16))
    try:
        (plain, scale), (logged, _) = (
            _probe(panel, split, features, choice.tolist(), horizon, metric, origins)
            for choice in (eligible & False, eligible)
        )
    except DoesNotFit:
        return [False] * targets
    tape = Tape(panel.lengths, targets, 0, 0)
    truth, observed = (
        windows(rows.T.ravel(), tape.positions(origins), horizon) for rows in (panel.values, panel.observed)
    )
    power = 2 if metric == "mse" else 1
    errors = (
        np.where(observed, np.abs(forecast - truth) / scale, 0) ** power for forecast in (plain, logged)
    )
    without, with_log = (
        split.halves(each.sum(axis=2), origins, horizon).T for each in errors
    )  # [target, half]
    return [
        bool(may) and gains(new, old, power * _LOG_MUST_GAIN)
        for may, new, old in zip(eligible, with_log, without, strict=True)
    ]


def _probe(
    panel: Panel,
    split: Split,
    features: Features,
    logged: list[bool],
    horizon: int,
    metric: Metric,
    origins: Origins,
) -> tuple[np.ndarray, np.ndarray]:
    """A small ridge's forecasts in the user's units, and the scale of each."""
    scaled = Scaled(panel, fit_scaling(panel, split.train, logged, features, metric), features, horizon)
    shape = Shape.of(scaled, split, (), metric)
    ridge = Ridge(RidgeConfig(lookback=shape.lookback(shape.usual_lookback), windows=20_000), shape)
    ridge.fit(scaled, split)
    scale = np.where(scaled.scaling.known, scaled.scaling.scale, np.inf)
    return scaled.restore(ridge.predictor(scaled)(origins), origins), scale[origins.item, :, None]
