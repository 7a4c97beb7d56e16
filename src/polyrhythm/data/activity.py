"""Which items are alive at the end of a table, which are late, and which have stopped."""

import numpy as np

from polyrhythm.data.panel import Panel

_LATE_STEPS = 7  # figures may be this late, however short the horizon
_SHARE_AT_THE_END = 0.1


def has_one_origin(panel: Panel, horizon: int) -> bool:
    """Whether the table has a "today". A collection of series from different times, such as M3, has none.

    It has where a fair share of the items reach its last step, or most stop together just before it.
    """
    behind = panel.ends.max() - panel.ends
    shares = np.bincount(behind[_is_alive(panel, horizon)]) / len(behind)
    return bool(shares[0] >= _SHARE_AT_THE_END or shares.max() > 0.5)


def late_steps(panel: Panel, horizon: int) -> np.ndarray:
    """For each item, the steps that it must be carried across to reach the common origin."""
    carried = _is_alive(panel, horizon) & has_one_origin(panel, horizon)
    return np.where(carried, panel.ends.max() - panel.ends, 0)


def discontinued(panel: Panel, horizon: int) -> np.ndarray:
    """For each item, whether its rows stopped long before the common origin."""
    return ~_is_alive(panel, horizon) & has_one_origin(panel, horizon)


def _is_alive(panel: Panel, horizon: int) -> np.ndarray:
    return panel.ends.max() - panel.ends <= max(horizon, _LATE_STEPS)
