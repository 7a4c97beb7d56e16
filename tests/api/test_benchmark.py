import numpy as np
import pytest

from polyrhythm.api.benchmark import benchmark
from polyrhythm.settings import resolve
from tests.series import seasonal, table


def test_the_protocol_scores_every_origin_on_standardised_values():
    values = seasonal(1000)
    rows = benchmark(table(y=values), "70-10-20", [3, 7], resolve(models="seasonal_naive,ridge"))
    assert [(row["model"], row["windows"]) for row in rows] == [
        (model, windows) for windows in (198, 194) for model in ("seasonal_naive", "ridge", "ensemble")
    ]
    errors = (
        np.array([values[at : at + 7] - values[at - 7 : at] for at in range(800, 994)]) / values[:700].std()
    )
    assert (rows[3]["mse"], rows[3]["mae"]) == pytest.approx((np.mean(errors**2), np.mean(np.abs(errors))))


def test_ridge_on_etth1_matches_the_published_linear_results(shared_data):
    settings = resolve(
        models="ridge", model_settings={"ridge": {"lookback": 512, "anchor": "mean", "penalty": 0.01}}
    )
    (row,) = benchmark(shared_data / "benchmarks" / "ETTh1.csv", "ett-hour", [96], settings)
    assert row["windows"] == 2785
    assert row["mse"] == pytest.approx(0.367, abs=0.004)
