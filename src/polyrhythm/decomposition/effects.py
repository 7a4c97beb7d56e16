"""The effect of what is known in advance: covariates, holidays and the calendar.

It is estimated once, taken out of the series before any model sees it, and added back to every forecast.
"""

import numpy as np
import pandas as pd

from polyrhythm.data.calendar import Calendar
from polyrhythm.data.panel import Panel
from polyrhythm.errors import InputError, suggest
from polyrhythm.settings import Settings, Strict

_PENALTY = 5.0  # a feature has half its effect once it has changed this many times


class Features(Strict):
    """How the known columns become regressors."""

    names: tuple[str, ...] = ()  # of the covariates
    knots: tuple[list[float], ...] = ()  # for each covariate, where its effect may bend
    holidays: str | None = None
    calendar_effects: tuple[str, ...] = ()
    day: int = 1  # steps in a day, where an effect can vary through the day

    @property
    def count(self) -> int:
        plain = sum(len(knots) + 1 for knots in self.knots) + bool(self.holidays) + len(self.calendar_effects)
        return plain * (5 if self.day > 4 else 1)

    def build(self, panel: Panel, item: int, ahead: int) -> np.ndarray:
        """[step, feature] over the item's rows and `ahead` more."""
        ticks = np.arange(panel.starts[item], panel.ends[item] + ahead)
        known = np.concatenate([panel.covariates[panel.rows(item)], panel.future_covariates[item, :ahead]])
        known = pd.DataFrame(known).reindex(range(len(ticks))).ffill().bfill().fillna(0).to_numpy()
        columns = []
        for values, knots in zip(known.T, self.knots, strict=True):
            columns += [values, *(np.maximum(values - knot, 0) for knot in knots)]
        if self.holidays or self.calendar_effects:
            columns += self._of_the_calendar(panel.calendar, ticks)
        features = np.stack(columns, axis=1)
        if self.day > 4:
            angle = 2 * np.pi * (panel.calendar.clock(ticks) % self.day)[:, None] / self.day
            waves = [np.ones_like(angle), np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
            features = np.concatenate([features * wave for wave in waves], axis=1)
        return features

    def _of_the_calendar(self, calendar: Calendar, ticks: np.ndarray) -> list[np.ndarray]:
        bounds = pd.DatetimeIndex(calendar.timestamps(np.append(ticks, ticks[-1] + 1))).tz_localize(None)
        days = bounds.normalize()
        effects = {
            "month_start": days.day <= 2,
            "month_end": days.days_in_month - days.day < 2,
            "days_in_month": days.days_in_month - 30,
        }
        columns = [np.asarray(effects[name], float)[:-1] for name in self.calendar_effects]
        if self.holidays:
            dates = holiday_dates(self.holidays, range(days[0].year, days[-1].year + 1))
            first = days.to_numpy("datetime64[D]")
            after = np.maximum(first[1:], first[:-1] + 1)  # a step longer than a day counts its holidays
            columns.append(1.0 * (np.searchsorted(dates, after) - np.searchsorted(dates, first[:-1])))
        return columns


def choose_features(panel: Panel, ends: np.ndarray, settings: Settings) -> Features:
    if (settings.holidays or settings.calendar_effects) and not panel.calendar.dated:
        raise InputError("Holidays and calendar effects need dates, and this data has none; leave them out.")
    if settings.holidays:
        holiday_dates(settings.holidays, range(0))
    training = panel.covariates[panel.ticks < np.repeat(panel.starts + ends, panel.lengths)]
    knots = []
    for column in training.T:
        column = column[np.isfinite(column)]
        bends = len(np.unique(column)) > 10 and len(column) > 200
        knots.append(np.unique(np.quantile(column, [0.2, 0.5, 0.8, 0.95])).tolist() if bends else [])
    day = steps_in_a_day(panel.calendar)
    return Features(
        names=panel.covariate_names,
        knots=tuple(knots),
        holidays=settings.holidays,
        calendar_effects=tuple(settings.calendar_effects),
        day=day,
    )


def steps_in_a_day(calendar: Calendar) -> int:
    """One for daily and slower data, and for plain steps."""
    if not calendar.dated:
        return 1
    times = calendar.timestamps(np.arange(3))
    return calendar.season if (times[1:] - times[:-1]).min() <= pd.Timedelta(hours=12) else 1


def holiday_dates(place: str, years: range) -> np.ndarray:
    import holidays

    country, _, region = place.upper().replace("_", "-").partition("-")
    supported = holidays.list_supported_countries()
    if country not in supported:
        raise InputError(f'There are no holidays for "{place}"; set `holidays` to an ISO code such as DE.')
    if region and region not in supported[country]:
        raise InputError(f'{country} has no region "{region}"; {suggest(region, supported[country])}')
    days = holidays.country_holidays(country, subdiv=region or None, years=years)
    return np.array(sorted(days), dtype="datetime64[D]")


def fit_effect(values: np.ndarray, observed: np.ndarray, features: np.ndarray, lag: int) -> np.ndarray:
    """Ridge weights of the features, from changes over `lag` steps so that level and season drop out."""
    lag = lag if len(values) > 3 * lag else 1
    usable = observed[lag:] & observed[:-lag]
    x, y = (features[lag:] - features[:-lag])[usable], (values[lag:] - values[:-lag])[usable]
    moved = np.abs(x) > 1e-12
    size = np.sqrt((x**2).sum(axis=0) / np.maximum(moved.sum(axis=0), 1))  # of a typical change
    size[~moved.any(axis=0)] = np.inf
    x = x / size
    return np.linalg.solve(x.T @ x + _PENALTY * np.eye(x.shape[1]), x.T @ y) / size


def check_future_covariates(panel: Panel, horizon: int) -> None:
    """Refuse to forecast past the last known value of a covariate."""
    given = np.full((len(panel.items), horizon, len(panel.covariate_names)), np.nan)
    given[:, : panel.future_covariates.shape[1]] = panel.future_covariates[:, :horizon]
    missing = (
        np.isnan(given) & (panel.ends == panel.ends.max())[:, None, None]
    )  # stopped items have no future
    if missing.any():
        item, step, _ = np.argwhere(missing)[0]
        names = ", ".join(
            f'"{n}"' for n, gone in zip(panel.covariate_names, missing.any((0, 1)), strict=True) if gone
        )
        first, last = panel.calendar.timestamps(panel.ends[item] + np.array([step, horizon - 1]))
        where = f' in item "{panel.items[item]}"' if len(panel.items) > 1 else ""
        raise InputError(
            f"Future values of {names} are missing{where} from {first}; add rows up to {last} with these "
            "filled in and the target left empty."
        )
