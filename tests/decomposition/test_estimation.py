import numpy as np
import pytest
from scipy.optimize import approx_fprime
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.statespace.sarimax import SARIMAX

from polyrhythm.decomposition import arima, estimation


def simulate(ar, ma, length=2000, seed=0):
    return arma_generate_sample(
        ar, ma, length, distrvs=np.random.default_rng(seed).standard_normal, burnin=200
    )


def forecast(model, x, horizon):
    ar, ma = model.polynomials()
    known = len(ar) - 1
    response = arima.impulse_response(np.ones(1), ar, horizon)
    return arima.extend(x[-known:], model.shocks(x)[-known:], ar, ma, response, np.fft)


def as_statsmodels(model):
    """Its order of parameters, and its opposite sign for moving-average terms."""
    terms = [
        (phi[:p], -theta[:q])
        for (p, _, q), (phi, theta) in zip(model.orders, model.coefficients, strict=True)
    ]
    return np.concatenate([side for factor in terms for side in factor])


SEASONAL = simulate(np.convolve([1, -0.5], [1, 0, 0, 0, -0.8]), [1, 0, 0, 0, -0.3])


@pytest.mark.parametrize(
    ("x", "order", "seasonal"),
    [
        (simulate([1, -0.6, 0.3], [1, 0.4]), (2, 0, 1), (0, 0, 0)),
        (simulate([1, -0.2, -0.3, 0.4], [1]), (3, 0, 0), (0, 0, 0)),
        (simulate([1, -0.7], [1, 0.3]).cumsum(), (1, 1, 1), (0, 0, 0)),
        (SEASONAL, (1, 0, 0), (1, 0, 1)),
        (
            simulate([1], np.convolve([1, -0.4], [1, 0, 0, 0, -0.6]))
            .cumsum()
            .reshape(-1, 4)
            .cumsum(0)
            .ravel(),
            (0, 1, 1),
            (0, 1, 1),
        ),
    ],
)
def test_coefficients_and_forecasts_agree_with_statsmodels(x, order, seasonal):
    ours, _ = estimation.fit(x, np.ones(len(x), bool), (1, 4), np.array([order, seasonal]))
    reference = SARIMAX(x, order=order, seasonal_order=(*seasonal, 4 * any(seasonal)), concentrate_scale=True)
    np.testing.assert_allclose(as_statsmodels(ours), reference.fit(disp=False).params, atol=0.02)
    np.testing.assert_allclose(
        forecast(ours, x, 30), reference.filter(as_statsmodels(ours)).forecast(30), atol=1e-5
    )


def test_the_search_needs_no_more_terms_than_the_series_was_made_with():
    seen, sample = np.ones(3000, bool), []
    for seed in range(6):
        x = simulate([1, -0.5, 0.4], [1], 3000, seed)
        sample.append((x, seen, estimation.fit(x, seen, (1,), np.array([[1, 0, 0]]))[0]))
    assert estimation.search_order(sample) == (2, 0)


def test_shocks_at_filled_in_steps_do_not_count():
    x, seen = simulate([1, -0.5], [1]), np.ones(2000, bool)
    x[1500:], seen[1500:] = 50, False
    model, _ = estimation.fit(x, seen, (1,), np.array([[1, 0, 0]]))
    assert model.coefficients[0, arima.AR, 0] == pytest.approx(0.5, abs=0.05)


def test_the_error_ahead_is_that_of_forecasts_from_every_origin():
    x = np.concatenate([np.zeros(20), SEASONAL[:300]])
    model, _ = estimation.fit(x, np.ones(320, bool), (1, 4), np.array([[1, 0, 1], [1, 0, 1]]))
    x = np.concatenate([x, forecast(model, x, 12)])  # no shocks at either end, so no error is cut off
    errors = np.array([x[origin : origin + 6] - forecast(model, x[:origin], 6) for origin in range(10, 326)])
    response = arima.impulse_response(*model.polynomials()[::-1], 6)
    expected = np.log(np.sum(errors**2, axis=0) / len(x)).mean()
    assert estimation.log_error_ahead(model.shocks(x), response)[0] == pytest.approx(expected)


def test_the_gradient_of_the_error_ahead_agrees_with_differences(monkeypatch):
    x, seen = SEASONAL[:400].cumsum(), np.arange(400) % 17 > 0
    start, _ = estimation.fit(x, seen, (1, 4), np.array([[2, 1, 1], [1, 0, 1]]))
    calls, minimize = [], estimation.optimize.minimize
    monkeypatch.setattr(
        estimation.optimize,
        "minimize",
        lambda *given, **more: calls.append(given) or minimize(*given, **more),
    )
    estimation.fit_ahead(start, x, seen, 12)
    [(cost, point)] = calls
    np.testing.assert_allclose(cost(point)[1], approx_fprime(point, lambda at: cost(at)[0]), atol=1e-5)


def test_a_fit_to_the_horizon_finds_the_slow_part_that_a_fit_to_the_next_step_misses():
    x = 0.2 * simulate([1, -0.99], [1], 8000) + simulate([1], [1], 8000, seed=1)
    seen = np.ones(4000, bool)
    near, _ = estimation.fit(x[:4000], seen, (1,), np.array([[1, 0, 0]]))
    far = estimation.fit_ahead(near, x[:4000], seen, 24)
    near_error, far_error = (
        np.mean([(x[at : at + 24] - forecast(model, x[:at], 24)) ** 2 for at in range(4000, 7900, 20)])
        for model in (near, far)
    )
    assert far.coefficients[0, arima.AR, 0] > near.coefficients[0, arima.AR, 0] + 0.15
    assert far_error < 0.9 * near_error


@pytest.mark.parametrize(
    "x", [np.zeros(300), np.ones(300), np.arange(300.0), np.arange(300.0) % 2, np.ones(2)]
)
def test_a_fit_to_the_horizon_survives_a_series_with_no_noise(x):
    seen = np.ones(len(x), bool)
    start, _ = estimation.fit(x, seen, (1,), np.array([[2, 1, 1]]))
    assert np.isfinite(estimation.fit_ahead(start, x, seen, 500).coefficients).all()
