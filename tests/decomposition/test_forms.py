import numpy as np
import pytest
from scipy import signal

import polyrhythm
from polyrhythm.decomposition.baseline import Form
from tests.series import long_table, table


def fit(frame, horizon, **settings):
    """The forecaster of the ARIMA alone, its first target's form and its test error."""
    fitted = polyrhythm.fit(frame, horizon, models="mp_arima", transform="none", **settings)
    return fitted, fitted.scored.decomposition.recipe.forms[0], fitted.leaderboard["test_mse"][0]


def noise(length, seed=0):
    return np.random.default_rng(seed).standard_normal(length)


def yearly(days, seed=0):
    return 50 + 10 * np.sin(2 * np.pi * np.arange(days) / 365.25 + seed) + noise(days, seed)


def test_weather_around_a_wandering_climate_gets_a_moving_level():
    weather = signal.lfilter([1], [1, -1.6, 0.64], noise(6000))
    frame = table("h", y=weather + 0.5 * noise(6000, seed=1).cumsum())
    (_, form, error), (_, without, classical) = (
        fit(frame, 96, arima={"moving_level": offered}) for offered in (True, False)
    )
    assert (form.horizon, without.horizon) == (96, None)
    assert error < 0.95 * classical


def test_a_given_order_is_fitted_as_it_is():
    _, form, _ = fit(table(y=noise(600).cumsum()), 7, arima={"order": (1, 1, 0), "yearly_wave": False})
    assert str(form) == "ARIMA(1,1,0)"


def test_steady_growth_keeps_its_drift():
    fitted, form, _ = fit(table(y=np.arange(300.0) + 0.3 * noise(300).cumsum()), 14)
    assert form.drift
    np.testing.assert_allclose(np.diff(fitted.predict()["forecast"]), 1, atol=0.1)


def test_a_slow_level_does_not_hang_on_the_first_value_of_a_short_history():
    frame = table("h", y=20 + noise(5000))
    fitted, form, _ = fit(frame, 48)
    recent = frame[-100:].reset_index(drop=True)
    recent.loc[0, "y"] = 24
    assert form.horizon
    np.testing.assert_allclose(fitted.predict(recent)["forecast"], 20, atol=0.4)


def test_one_year_of_training_data_is_enough_for_a_yearly_wave():
    values = yearly(630)
    (fitted, form, error), (_, _, without) = (
        fit(table(y=values[:600]), 30, arima={"yearly_wave": offered}) for offered in (True, False)
    )
    assert form.year == pytest.approx(365.25, abs=0.02)
    assert error < 0.5 * without
    assert np.abs(fitted.predict()["forecast"] - values[600:]).mean() < 1.1


@pytest.mark.parametrize(
    ("days", "settings"),
    [(450, {}), (1500, {}), (600, {"periods": [7]}), (600, {"arima": {"seasons": "none"}})],
    ids=["under a year", "a template has it", "periods given", "seasons off"],
)
def test_where_no_wave_is_offered(days, settings):
    assert fit(table(y=yearly(days)), 14, **settings)[1].year is None


def test_an_item_that_has_not_seen_a_year_gets_no_wave():
    gapped = yearly(600, seed=2)
    gapped[30:330] = np.nan
    fitted, form, _ = fit(
        long_table({"a": yearly(600), "b": yearly(600, 1), "c": gapped, "d": yearly(250)}), 30
    )
    assert form.year
    assert fitted.scored.decomposition.baselines.wave.any(axis=(1, 2)).tolist() == [True, True, False, False]


def test_a_form_names_the_level_as_part_of_its_first_factor():
    form = Form(
        lags=(1, 24, 168, 1), orders=((2, 0, 1), (1, 0, 1), (0, 0, 0), (0, 1, 1)), horizon=9, year=8766
    )
    assert str(form) == "ARIMA(2,1,2)(1,0,1)[24] with a moving level and a yearly wave"
