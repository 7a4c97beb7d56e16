"""What the date says about a step: its place in the day, week, month and year, and its holidays."""

import numpy as np
import pandas as pd

from polyrhythm.data.calendar import Calendar
from polyrhythm.errors import InputError, suggest


def cycles(calendar: Calendar, ticks: np.ndarray, seen: int) -> np.ndarray:
    """[step, cycle]: the share of the day, week, month and year gone by.

    A cycle is left out if it is shorter than two steps, or longer than the `seen` steps of training. Part of
    a cycle is only a row number, which a model would learn by heart.
    """
    if not calendar.dated:
        return np.zeros((len(ticks), 0))
    times = _wall_clock(calendar, ticks)
    by_length_in_days = {
        1: (times - times.normalize()) / pd.Timedelta(days=1),
        7: times.day_of_week / 7,
        28: (times.day - 1) / times.days_in_month,
        365: (times.day_of_year - 1 - (times.is_leap_year & (times.month > 2))) / 365,
    }
    step = _shortest_step(calendar) / pd.Timedelta(days=1)
    kept = [shares for days, shares in by_length_in_days.items() if 2 * step <= days <= 1.1 * seen * step]
    return np.array(kept, float).reshape(len(kept), len(ticks)).T


def special_days(
    calendar: Calendar, ticks: np.ndarray, effects: tuple[str, ...], holidays: str | None
) -> np.ndarray:
    """[step, column]: each of the calendar's `effects`, then the number of `holidays` in the step."""
    if not (effects or holidays):
        return np.zeros((len(ticks), 0))
    days, next_days = (_wall_clock(calendar, each).normalize() for each in (ticks, ticks + 1))
    offered = {
        "month_start": days.day <= 2,
        "month_end": days.days_in_month - days.day < 2,
        "days_in_month": days.days_in_month - 30,
    }
    columns = [np.asarray(offered[name], float) for name in effects]
    if holidays:
        dates = holiday_dates(holidays, range(days.min().year, next_days.max().year + 1))
        first = days.to_numpy("datetime64[D]")
        after = np.maximum(next_days.to_numpy("datetime64[D]"), first + 1)
        columns.append(1.0 * (np.searchsorted(dates, after) - np.searchsorted(dates, first)))
    return np.stack(columns, axis=1)


def steps_in_a_day(calendar: Calendar) -> int:
    """One for daily and slower data, and for plain steps."""
    return calendar.season if calendar.dated and _shortest_step(calendar) <= pd.Timedelta(hours=12) else 1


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


def _wall_clock(calendar: Calendar, ticks: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(calendar.timestamps(ticks)).tz_localize(None)


def _shortest_step(calendar: Calendar) -> pd.Timedelta:
    times = calendar.timestamps(np.arange(3))
    return (times[1:] - times[:-1]).min()
