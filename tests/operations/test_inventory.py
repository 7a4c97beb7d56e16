import numpy as np
import pytest

import polyrhythm
from polyrhythm.operations.inventory import achieved_service_level
from polyrhythm.training.fitting import Job
from tests.series import long_table, prepare

DEMAND = long_table(
    {f"{i:02}": each for i, each in enumerate(np.random.default_rng(0).normal(100, 10, (20, 1000)))}
)


@pytest.fixture(scope="module")
def fitted():
    return polyrhythm.fit(DEMAND, 9, models="mp_arima")


def test_the_level_is_the_quantile_of_the_sum_and_not_the_sum_of_the_quantiles(fitted):
    plan = fitted.plan(lead_time=9, service_level=0.95)
    safety = (plan["order_up_to"] - plan["forecast_demand"]).mean()
    assert safety == pytest.approx(
        1.645 * 10 * 9**0.5, rel=0.15
    )  # adding quantiles would give three times that


def test_stock_on_hand_is_taken_off_the_order_and_no_order_is_negative(fitted):
    plan = fitted.plan(lead_time=2, on_hand={"00": 50, "01": 10_000}).set_index("item_id")
    assert plan.loc["00", "order_quantity"] == plan.loc["00", "order_up_to"] - 50
    assert plan.loc["01", "order_quantity"] == 0


@pytest.mark.parametrize("level", [0.7, 0.95])
def test_the_backtest_achieves_the_service_level(level):
    prepared = prepare(DEMAND, 5, inventory={"lead_time": 5, "service_level": level})
    _, evaluation = prepared.conclude([prepared.run("mp_arima", Job(prepared.settings))])
    achieved = achieved_service_level(prepared.backtest, evaluation.on_test, prepared.settings.inventory)
    assert achieved == pytest.approx(level, abs=0.04)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lead_time": 10}, "past the horizon of 9"),
        ({"lead_time": 1, "on_hand": {"0l": 1}}, 'item "0l"'),
        ({}, "`lead_time` is missing"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(fitted, settings, message):
    with pytest.raises(polyrhythm.InputError, match=message):
        fitted.plan(**settings)
