import numpy as np
import pytest

from polyrhythm.decomposition.periods import find_periods
from polyrhythm.decomposition.templates import fit_template
from tests.series import seasonal

HOURLY = (24, 168, 8766)


def test_a_day_and_a_week_are_found_and_a_week_that_is_absent_is_not():
    daily = seasonal(3000, 24)
    assert find_periods([daily], HOURLY) == (24,)
    assert find_periods([daily + 2 * (np.arange(3000) % 168 >= 120)], HOURLY) == (24, 168)


def test_a_period_that_no_calendar_has_is_found_once_and_not_with_its_harmonics():
    sawtooth = np.arange(2000) % 37 / 5 + seasonal(2000, period=1, noise=1)
    assert find_periods([sawtooth], ()) == (37,)


def test_a_year_of_weeks_is_found_though_it_is_no_whole_number():
    assert find_periods([seasonal(500, 52.18)], (52.18,)) == (52.18,)


@pytest.mark.parametrize("walk", [False, True])
def test_noise_seldom_shows_a_period(walk):
    noise = np.random.default_rng(0).standard_normal((50, 1500))
    found = [find_periods([each.cumsum() if walk else each], (7, 365.25)) for each in noise]
    assert sum(map(bool, found)) <= 3


def test_a_template_is_anchored_to_the_clock_and_ignores_a_trend_and_filled_values():
    shape, clock = np.array([3.0, -1, -1, -1, -1, 0, 1]), np.arange(10, 360)
    values, observed = shape[clock % 7] + 0.1 * clock, np.ones(350, bool)
    np.testing.assert_allclose(fit_template(values, observed, clock, 7), shape, atol=1e-6)
    observed[clock % 7 == 0] = clock[clock % 7 == 0] % 5 > 0
    values[~observed] = values[np.flatnonzero(~observed) - 1]
    assert fit_template(values, observed, clock, 7)[0] == pytest.approx(3, abs=0.1)


def test_a_template_of_pure_noise_is_shrunk_far_below_the_plain_means():
    noise = np.random.default_rng(0).standard_normal(168 * 3)
    template = fit_template(noise, np.ones(len(noise), bool), np.arange(len(noise)), 168)
    assert template.var() < 0.4 * noise.reshape(3, 168).mean(axis=0).var()
