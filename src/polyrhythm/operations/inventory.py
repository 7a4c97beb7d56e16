"""Order-up-to levels from the distribution of demand summed over the lead time.

Errors at neighbouring steps partly cancel and partly pile up, so the quantile of a sum is not the sum of the
quantiles. Whole backtest error paths are laid on the forecast, summed, and the quantile taken of the sums.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from polyrhythm.data.panel import Panel
from polyrhythm.errors import InputError, suggest
from polyrhythm.evaluation.backtest import Backtest
from polyrhythm.evaluation.distribution import Distribution
from polyrhythm.evaluation.forecast import Forecast
from polyrhythm.settings import InventorySettings

_MOST_PATHS = 1000


def check_inventory(settings: InventorySettings, panel: Panel, horizon: int) -> None:
    if settings.lead_time > horizon:
        raise InputError(
            f"The lead time of {settings.lead_time} steps is past the horizon of {horizon}; train with a "
            "longer horizon."
        )
    if settings.target is not None and settings.target not in panel.targets:
        raise InputError(
            f'There is no target "{settings.target}" to plan; {suggest(settings.target, panel.targets)}'
        )
    if settings.on_hand and settings.target is None and len(panel.targets) > 1:
        raise InputError("`on_hand` is by item and there are several targets; set `inventory.target`.")
    for item in settings.on_hand.keys() - set(panel.items):
        raise InputError(
            f'`on_hand` names an item "{item}" that the data lacks; {suggest(item, panel.items)}'
        )


def order_up_to(
    outcome: Callable[[np.ndarray], np.ndarray], paths: np.ndarray, settings: InventorySettings
) -> np.ndarray:
    """[origin, target]: the stock that covers the lead time's demand at the service level.

    `outcome` gives the demand [origin, target, step] if one of the error `paths` came true.
    """
    whole = ~np.isnan(paths[:, : settings.lead_time]).any(axis=1)
    paths = np.nan_to_num(paths[whole] if whole.sum() >= 20 else paths)[:_MOST_PATHS]
    sums = [outcome(path)[..., : settings.lead_time].sum(axis=-1) for path in paths]
    return np.maximum(np.quantile(sums, settings.service_level, axis=0, method="higher"), 0)


def plan(forecast: Forecast, settings: InventorySettings) -> pd.DataFrame:
    panel, wanted = forecast.inputs.panel, ~forecast.discontinued[:, None]
    item, target = np.nonzero(forecast.has_data & _is_demand(panel, settings))

    def outcome(path: np.ndarray) -> np.ndarray:
        return forecast.after_origin(lambda each: each.outcome(path))

    level = (order_up_to(outcome, forecast.legs[0].distribution.paths, settings) * wanted)[item, target]
    demand = forecast.after_origin(lambda each: each.mean)[..., : settings.lead_time].sum(axis=-1) * wanted
    on_hand = np.array([settings.on_hand.get(name, 0.0) for name in panel.items])[item]
    return pd.DataFrame(
        {
            "item_id": np.array(panel.items, object)[item],
            "target": np.array(panel.targets, object)[target],
            "forecast_demand": demand[item, target],
            "order_up_to": level,
            "on_hand": on_hand,
            "order_quantity": np.maximum(level - on_hand, 0) * wanted[item, 0],
        }
    )


def achieved_service_level(
    backtest: Backtest, on_test: Distribution, settings: InventorySettings
) -> float | None:
    """The share of the test fold's lead times whose demand the level would have covered."""
    truth, steps = backtest.test.truth, slice(settings.lead_time)
    counted = truth.counts[..., steps].all(axis=-1) & _is_demand(backtest.inputs[-1].panel, settings)
    covered = truth.values[..., steps].sum(axis=-1) <= order_up_to(on_test.outcome, on_test.paths, settings)
    return float(covered[counted].mean()) if counted.any() else None


def _is_demand(panel: Panel, settings: InventorySettings) -> np.ndarray:
    return np.array([settings.target in (None, target) for target in panel.targets])
