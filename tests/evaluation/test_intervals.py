import numpy as np
import pytest

import polyrhythm
from tests.series import long_table, seasonal


@pytest.fixture(scope="module")
def walks():
    """Random walks whose steps are 1 in half of the items and a million in the others."""
    steps = np.random.default_rng(0).standard_normal((20, 900))
    items = {f"{i:02}": (1e6 if i % 2 else 1) * (each.cumsum() - 5) for i, each in enumerate(steps)}
    return polyrhythm.fit(long_table(items), 9, models="mp_arima,ridge", quantiles=[0.9, 0.1, 0.5])


def test_the_band_covers_its_share_of_unseen_values(walks):
    assert walks.leaderboard["test_coverage"].between(0.76, 0.84).all()


def test_the_band_has_the_theoretical_width_at_each_step_and_scale(walks):
    table = walks.predict()
    widths = (table["q0.9"] - table["q0.1"]).to_numpy().reshape(10, 2, 9).mean(axis=0)
    np.testing.assert_allclose(widths, np.outer([1, 1e6], 2 * 1.2816 * np.sqrt(np.arange(1, 10))), rtol=0.17)


def test_quantiles_never_cross_nor_go_below_zero_for_counts():
    random = np.random.default_rng(0)
    items = {"rare": random.poisson(0.2, 300), "common": random.poisson(seasonal(300))}
    levels = [0.01, 0.2, 0.21, 0.5, 0.99]
    table = polyrhythm.fit(long_table(items), 7, models="ridge,mp_arima").predict(quantiles=levels)
    quantiles = table[[f"q{level}" for level in levels]].to_numpy()
    assert (np.diff(quantiles) >= 0).all()
    assert quantiles.min() == 0


def test_served_bands_learn_from_the_test_part_and_the_leaderboard_does_not():
    random = np.random.default_rng(0)
    calm_then_spiky = random.normal(50, 1, 1000)
    calm_then_spiky[800:] += 30 * (random.random(200) < 0.2)  # surprises that validation never shows
    data = long_table({"a": calm_then_spiky})
    fresh, scored = (polyrhythm.fit(data, 1, models="mp_arima", refit=refit) for refit in (True, False))
    assert np.nanmax(fresh.calibration.paths) > 2 * np.nanmax(scored.calibration.paths)
    assert fresh.leaderboard["test_coverage"].equals(scored.leaderboard["test_coverage"])


def test_bands_widen_within_a_week_of_a_surge(walks):
    steps = np.random.default_rng(1).standard_normal(900)
    surged = np.concatenate([steps[:-7], 10 * steps[-7:]])
    calm, wild = (walks.predict(long_table({"new": each.cumsum()})).iloc[0] for each in (steps, surged))
    assert wild["q0.9"] - wild["q0.1"] > 2.5 * (calm["q0.9"] - calm["q0.1"])
