import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.statespace.sarimax import SARIMAX

from polyrhythm.decomposition import arima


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
    ours, _ = arima.fit(x, np.ones(len(x), bool), (1, 4), np.array([order, seasonal]))
    reference = SARIMAX(x, order=order, seasonal_order=(*seasonal, 4 * any(seasonal)), concentrate_scale=True)
    np.testing.assert_allclose(as_statsmodels(ours), reference.fit(disp=False).params, atol=0.02)
    np.testing.assert_allclose(
        forecast(ours, x, 30), reference.filter(as_statsmodels(ours)).forecast(30), atol=1e-5
    )


def test_the_search_needs_no_more_terms_than_the_series_was_made_with():
    seen, sample = np.ones(3000, bool), []
    for seed in range(6):
        x = simulate([1, -0.5, 0.4], [1], 3000, seed)
        sample.append((x, seen, arima.fit(x, seen, (1,), np.array([[1, 0, 0]]))[0]))
    assert arima.search_order(sample) == (2, 0)


def test_shocks_at_filled_in_steps_do_not_count():
    x, seen = simulate([1, -0.5], [1]), np.ones(2000, bool)
    x[1500:], seen[1500:] = 50, False
    model, _ = arima.fit(x, seen, (1,), np.array([[1, 0, 0]]))
    assert model.coefficients[0, arima.AR, 0] == pytest.approx(0.5, abs=0.05)
