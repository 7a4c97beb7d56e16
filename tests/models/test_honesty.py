"""The properties that would give a leak away, for every model."""

import numpy as np
import pytest

import polyrhythm
from polyrhythm.catalog import MODELS
from polyrhythm.evaluation.candidates import run_candidate
from polyrhythm.training.fitting import Job, fit_model
from tests.series import NETWORKS, long_table, prepare, quick, seasonal, table


def backtest_of(frame, name):
    prepared = prepare(frame)
    candidate = run_candidate(name, prepared.backtest, None, Job(prepared.settings))
    return prepared.backtest.origins["test"].step, candidate.forecasts["test"]


@pytest.mark.parametrize("name", MODELS)
def test_forecast_is_unchanged_when_the_future_is_changed(name):
    frame = table(a=seasonal(400), b=np.exp(seasonal(400, level=0, seed=1)))
    frame.loc[345:355, "a"] = np.nan  # a gap that spans the cut, so that filling it could leak too
    changed = frame.copy()
    changed.loc[350:, ["a", "b"]] *= -30
    (steps, before), (_, after) = backtest_of(frame, name), backtest_of(changed, name)
    np.testing.assert_array_equal(before[steps <= 350], after[steps <= 350])
    assert np.abs(before[steps > 360] - after[steps > 360]).max() > 10


@pytest.mark.parametrize("walk", [False, True], ids=["white noise", "random walk"])
def test_no_model_beats_the_theoretical_floor(walk):
    noise = np.random.default_rng(0).standard_normal((8, 800))
    values = noise.cumsum(axis=1) if walk else noise
    prepared = prepare(long_table(dict(zip("abcdefgh", values, strict=True))), 4, model_settings=quick(60))
    origins = prepared.backtest.origins["test"]
    truth = prepared.backtest.scorer.truth(origins).values
    best_possible = values[origins.item, origins.step - 1, None, None] if walk else 0
    floor = np.mean((truth - best_possible) ** 2)
    assert floor == pytest.approx(2.5 if walk else 1, rel=0.15)
    for name in MODELS:
        forecast = run_candidate(name, prepared.backtest, None, Job(prepared.settings)).forecasts["test"]
        assert np.mean((truth - forecast) ** 2) > 0.98 * floor, name


def test_every_model_learns_a_season_better_than_repeating_it():
    fitted = polyrhythm.fit(table(y=seasonal(800, noise=0.5)), 7, model_settings=quick(150), refit=False)
    errors = fitted.leaderboard.set_index("model")["test_mse"]
    assert (errors.drop("seasonal_naive") < 0.75 * errors["seasonal_naive"]).all()


@pytest.mark.parametrize("name", [*NETWORKS, "ridge"])
def test_filled_in_values_count_in_no_loss(name):
    frame = table(y=seasonal(400))
    frame.loc[270:279, "y"] = np.nan  # the end of the training part: a target, and never an input
    weights = []
    for filler in (None, 1e3):
        prepared = prepare(
            frame, model_settings={"ridge": {"lookback": 14, "anchor": "mean", "penalty": 0.1}} | quick()
        )
        history, split = prepared.backtest.history, prepared.backtest.split
        if filler:
            history.values[279] = filler
        split.train[:] = split.validation[:] = 280  # no early stopping, which would read the filler
        weights.append(fit_model(name, history, split, Job(prepared.settings)).model.arrays())
    for key in weights[0]:
        np.testing.assert_array_equal(weights[0][key], weights[1][key])


def test_the_default_recipe_for_scarce_data_is_never_worse_on_validation_than_its_start():
    steps = {name: {"min_steps": 20, "max_steps": 20, "batch_size": 32} for name in NETWORKS}
    fitted = polyrhythm.fit(table(y=seasonal(1500)), 120, model_settings=steps, transform="none", refit=False)
    errors = fitted.leaderboard.set_index("model")["val_mse"]
    for network, start in (("mlf", "ridge"), ("rafu_former", "ridge"), ("mp_transformer", "mp_arima")):
        assert errors[network] <= 1.0001 * errors[start]
