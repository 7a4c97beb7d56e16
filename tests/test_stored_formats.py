"""What a release has stored must open, whole, in every later one. Samples are added here, never rewritten."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import polyrhythm
from polyrhythm.catalog import MODELS
from polyrhythm.evaluation.promotion import Decision
from polyrhythm.formats import read_json

FIRST = Path(__file__).parent / "stored" / "1"


def test_a_forecaster_of_format_1_gives_the_forecast_that_it_gave():
    forecaster, expected = polyrhythm.load(FIRST / "forecaster"), pd.read_parquet(FIRST / "forecast.parquet")
    for history in (None, FIRST / "data.csv"):
        pd.testing.assert_frame_equal(forecaster.predict(history), expected, rtol=1e-4, check_dtype=False)
    assert len(forecaster.leaderboard) == 7
    assert set(forecaster.explanations) == {"mlf", "mp_transformer", "rafu_former", "mp_arima"}


def test_each_model_of_format_1_gives_the_forecast_that_it_gave():
    forecaster = polyrhythm.load(FIRST / "forecaster")
    bands = forecaster.outlook(forecaster.data.panel).bands
    expected = json.loads((FIRST / "scored-forecasts.json").read_text())
    assert set(expected) <= set(MODELS)
    for name, values in expected.items():
        forecast = forecaster.scored.models[name].predictor(bands.guard.history)(bands.origins)
        np.testing.assert_allclose(forecast, values, atol=1e-4, err_msg=name)


def test_a_forecast_history_of_format_1_opens():
    kept, expected = (
        polyrhythm.read_history(str(FIRST / "history")),
        pd.read_parquet(FIRST / "forecast.parquet"),
    )
    pd.testing.assert_frame_equal(kept[list(expected)], expected, check_dtype=False)
    assert kept[["step", "version"]].max().tolist() == [3, 2]


def test_a_decision_and_flags_of_format_1_open():
    decision = Decision.load(FIRST / "decision.json")
    assert (decision.promoted, decision.champion_before) == (True, 1)
    assert read_json(FIRST / "flags.json", "flags")["flags"][0]["kind"] == "stale"
