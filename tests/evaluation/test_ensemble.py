import numpy as np
import pytest

from polyrhythm.evaluation.ensemble import choose_weights
from polyrhythm.evaluation.metrics import Truth


def weights_for(errors, metric="mse", block=10):
    count = len(next(iter(errors.values())))
    ones = np.ones((count, 1, 1))
    forecasts = {name: each.reshape(ones.shape) for name, each in errors.items()}
    return choose_weights(forecasts, Truth(0 * ones, ones > 0, ones, ones), np.arange(count) // block, metric)


def test_independent_errors_are_weighted_by_their_inverse_variance():
    a, b = np.random.default_rng(0).standard_normal((2, 5000))
    assert weights_for({"a": a, "b": 1.5**0.5 * b}) == pytest.approx({"a": 0.6, "b": 0.4}, abs=0.02)


@pytest.mark.parametrize("metric", ["mse", "mase"])
def test_a_model_that_only_adds_error_gets_no_weight(metric):
    a, b = np.random.default_rng(0).standard_normal((2, 5000))
    assert weights_for({"good": a, "bad": 1.3 * a + 0.1 * b}, metric) == {"good": 1}


def test_a_short_validation_part_moves_equal_models_far_less_than_least_squares_would():
    random = np.random.default_rng(0)
    ours, plain = [], []
    for _ in range(20):
        common, *own = random.standard_normal((3, 6))
        a, b = common + 0.3 * np.array(own)
        ours.append(weights_for({"a": a, "b": b}, block=3).get("a", 0))
        plain.append(np.clip(b @ (b - a) / ((b - a) @ (b - a)), 0, 1))
    assert np.std(ours) < 0.5 * np.std(plain)


def test_a_perfect_model_takes_all_the_weight():
    assert weights_for({"perfect": np.zeros(50), "other": np.ones(50)}) == {"perfect": 1}


def test_a_network_that_repeats_a_simple_model_does_not_double_its_weight():
    a, b = np.random.default_rng(0).standard_normal((2, 30))
    assert weights_for({"mp_transformer": a, "mlf": b, "mp_arima": a}) == weights_for(
        {"mlf": b, "mp_arima": a}
    )


def test_with_little_evidence_ridge_gets_more_than_an_equal_rival_and_seasonal_naive_less():
    errors = np.tile(np.eye(3), 2)  # equally large, and independent
    weights = weights_for(dict(zip(["ridge", "mlf", "seasonal_naive"], errors, strict=True)), block=3)
    # (w + 2.5 (w − prior)) is the same for every model, at the prior 3/4, 1/4, 0
    assert list(weights.values()) == pytest.approx(
        [(1 / 3 + 2.5 * share) / 3.5 for share in (0.75, 0.25, 0)], abs=1e-4
    )
