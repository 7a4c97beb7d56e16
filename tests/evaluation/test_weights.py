import numpy as np
import pytest

from polyrhythm.evaluation.metrics import Truth
from polyrhythm.evaluation.weights import choose_weights, prior_weights
from polyrhythm.models.interface import Prediction
from polyrhythm.models.quantiles import NORMAL_QUANTILES


def weights_for(predictions, actual, metric, worth):
    ones = np.ones((len(actual), 1, 1))
    prior = dict.fromkeys(predictions, 1 / len(predictions))
    return choose_weights(
        predictions, Truth(actual[:, None, None], ones > 0, ones, ones), metric, prior, worth
    )


def from_errors(errors, metric="mse", worth=500):
    predictions = {name: Prediction(each[:, None, None]) for name, each in errors.items()}
    return weights_for(predictions, np.zeros(len(next(iter(errors.values())))), metric, worth)


def test_independent_errors_are_weighted_by_their_inverse_variance():
    a, b = np.random.default_rng(0).standard_normal((2, 5000))
    assert from_errors({"a": a, "b": 1.5**0.5 * b}) == pytest.approx({"a": 0.6, "b": 0.4}, abs=0.02)


@pytest.mark.parametrize("metric", ["mse", "mase"])
def test_a_model_that_only_adds_error_gets_no_weight(metric):
    a, b = np.random.default_rng(0).standard_normal((2, 5000))
    assert from_errors({"good": a, "bad": 1.3 * a + 0.1 * b}, metric) == {"good": 1}


def test_the_quantile_loss_mixes_a_narrow_and_a_wide_band_into_the_true_one():
    actual = np.random.default_rng(0).standard_normal(20_000)
    zero = np.zeros((len(actual), 1, 1))
    bands = {
        name: Prediction(zero, zero[..., None] + width * NORMAL_QUANTILES)
        for name, width in (("narrow", 0.5), ("wide", 2.5))
    }
    assert weights_for(bands, actual, "quantile_loss", 5000) == pytest.approx(
        {"narrow": 0.75, "wide": 0.25}, abs=0.02
    )


def test_thin_evidence_moves_equal_models_far_less_than_least_squares_would():
    random = np.random.default_rng(0)
    ours, plain = [], []
    for _ in range(20):
        common, *own = random.standard_normal((3, 6))
        a, b = common + 0.3 * np.array(own)
        ours.append(from_errors({"a": a, "b": b}, worth=2).get("a", 0))
        plain.append(np.clip(b @ (b - a) / ((b - a) @ (b - a)), 0, 1))
    assert np.std(ours) < 0.5 * np.std(plain)


@pytest.mark.parametrize("metric", ["mse", "mae"])
def test_a_wild_model_gets_no_weight_however_thin_the_evidence(metric):
    a, b, c = np.random.default_rng(0).standard_normal((3, 50))
    assert set(from_errors({"a": a, "wild": 1e9 * c, "b": b}, metric, worth=1)) == {"a", "b"}


def test_a_perfect_model_takes_all_the_weight():
    assert from_errors({"perfect": np.zeros(50), "other": np.ones(50)}) == {"perfect": 1}


def test_before_any_evidence_little_data_favours_the_models_that_need_no_examples():
    names = ["lightgbm", "ets", "seasonal_naive"]
    assert list(prior_weights(names, 10**7).values()) == pytest.approx([0.5, 0.5, 0], abs=0.001)
    assert prior_weights(names, 30)["ets"] > 0.95
