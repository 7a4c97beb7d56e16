"""Order-up-to levels from the distribution of demand summed over the lead time.

Errors at neighbouring steps partly cancel and partly pile up, so the quantile of a sum is not the sum of the
quantiles. Whole validation error paths are laid on the forecast, summed, and the quantile taken of the sums.
"""

import numpy as np
import pandas as pd

from polyrhythm.data.panel import Panel
from polyrhythm.data.windows import thin
from polyrhythm.errors import InputError, suggest
from polyrhythm.evaluation.candidates import Backtest
from polyrhythm.evaluation.intervals import Bands, Spread
from polyrhythm.evaluation.outlook import Outlook
from polyrhythm.settings import InventorySettings

_MOST_PATHS = 1000
_BACKTEST_CELLS = 50_000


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


def order_up_to(bands: Bands, settings: InventorySettings) -> np.ndarray:
    """[origin, target]: the stock that covers the lead time's demand at the service level."""
    paths = bands.calibration.paths
    whole = ~np.isnan(paths[:, : settings.lead_time]).any(axis=1)
    paths = np.nan_to_num(paths[whole] if whole.sum() >= 20 else paths)[:_MOST_PATHS]
    sums = [bands.shifted(path)[..., : settings.lead_time].sum(axis=-1) for path in paths]
    return np.maximum(np.quantile(sums, settings.service_level, axis=0, method="higher"), 0)


def plan(outlook: Outlook, settings: InventorySettings) -> pd.DataFrame:
    panel = outlook.history.panel
    item, target = np.nonzero(outlook.has_data & _is_demand(panel, settings))
    level = order_up_to(outlook.bands, settings)[item, target]
    on_hand = np.array([settings.on_hand.get(name, 0.0) for name in panel.items])[item]
    return pd.DataFrame(
        {
            "item_id": np.array(panel.items, object)[item],
            "target": np.array(panel.targets, object)[target],
            "forecast_demand": outlook.bands.forecast[item, target, : settings.lead_time].sum(axis=-1),
            "order_up_to": level,
            "on_hand": on_hand,
            "order_quantity": np.maximum(level - on_hand, 0),
        }
    )


def achieved_service_level(backtest: Backtest, bands: Bands, settings: InventorySettings) -> float | None:
    """The share of test lead times whose demand the level would have covered."""
    _, targets, horizon = bands.forecast.shape
    kept = thin(len(bands.origins), max(_BACKTEST_CELLS // (targets * horizon), 32))
    origins = bands.origins[kept]
    sample = Bands(bands.calibration, bands.guard, Spread(backtest.history), origins, bands.forecast[kept])
    truth = backtest.scorer.truth(origins)
    counted = truth.counts[..., : settings.lead_time].all(axis=-1) & _is_demand(
        backtest.history.panel, settings
    )
    covered = truth.values[..., : settings.lead_time].sum(axis=-1) <= order_up_to(sample, settings)
    return float(covered[counted].mean()) if counted.any() else None


def _is_demand(panel: Panel, settings: InventorySettings) -> np.ndarray:
    return np.array([settings.target in (None, target) for target in panel.targets])
