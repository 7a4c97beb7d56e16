import numpy as np
import pandas as pd
import pytest

from polyrhythm.data.calendar import Calendar
from polyrhythm.errors import InputError
from polyrhythm.reading import read
from tests.reading.tables import amounts

ALIASES = ["250ms", "s", "15min", "h", "6h", "D", "2D", "B", "W-SUN", "W-WED", "2W-FRI", "SMS", "SME"]
ALIASES += ["MS", "ME", "BMS", "BME", "2MS", "QS", "QE", "QS-FEB", "BQE", "YS", "YE", "YS-JUL", "5YS"]


def calendar_of(times: pd.Index) -> Calendar:
    return read(pd.DataFrame({"time": times, "y": amounts(len(times))})).panel.calendar


@pytest.mark.parametrize("alias", ALIASES)
@pytest.mark.parametrize("start", ["1951-03-07", "2023-11-20"])
def test_calendar_goes_on_as_pandas_does(alias, start):
    expected = pd.date_range(start, periods=60, freq=alias)
    calendar = calendar_of(expected[:30])
    assert calendar.frequency == alias
    ticks = calendar.ticks(expected[:1])[0] + np.arange(60)
    assert list(calendar.timestamps(ticks)) == list(expected)
    assert list(calendar.ticks(expected)) == list(ticks)


@pytest.mark.parametrize("alias", ALIASES)
def test_two_stretches_of_one_grid_have_equal_calendars(alias):
    times = pd.date_range("2001-05-09", periods=70, freq=alias)
    calendar = calendar_of(times[:30])
    assert calendar == calendar_of(times[37:]) == Calendar.model_validate_json(calendar.model_dump_json())
    assert 1970 <= calendar.timestamps(np.array([0]))[0].year < 1975


@pytest.mark.parametrize(
    ("alias", "seasons", "season"),
    [
        ("30min", (48, 336, 17532), 48),
        ("h", (24, 168, 8766), 24),
        ("D", (7, 365.25), 7),
        ("B", (5, 260.89), 5),
        ("W", (52.18,), 52),
        ("MS", (12,), 12),
        ("QE", (4,), 4),
        ("YS", (), 1),
    ],
)
def test_seasons_are_the_day_the_week_and_the_year_in_steps(alias, seasons, season):
    calendar = calendar_of(pd.date_range("2000-01-01", periods=30, freq=alias))
    assert (calendar.seasons, calendar.season) == (seasons, season)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_clock_gives_the_local_hour_through_a_clock_change(start):
    times = pd.date_range(start, periods=72, freq="h", tz="Europe/Paris")
    calendar = calendar_of(times)
    ticks = calendar.ticks(times)
    assert (np.diff(ticks) == 1).all()
    assert list(calendar.clock(ticks) % 24) == list(times.hour)


def test_step_numbers_have_no_dates_and_no_seasons():
    calendar = calendar_of(pd.Index(range(5, 105, 10)))
    assert (calendar.dated, calendar.frequency, calendar.seasons, calendar.season) == (False, "step", (), 1)
    assert list(calendar.timestamps(calendar.ticks([95]) + np.arange(3))) == [95, 105, 115]


def test_time_between_two_steps_is_refused_by_name():
    with pytest.raises(InputError, match="2024-01-06"):
        calendar_of(pd.bdate_range("2024-01-01", periods=20)).ticks(["2024-01-05", "2024-01-06"])
