"""Steps at which a series is certain to be zero, such as a solar panel's night or a shop's Sunday."""

import numpy as np

from polyrhythm.data.panel import Panel
from polyrhythm.data.windows import Origins

_CYCLES = 24
_LONGEST_CYCLE = 400
_CHANCE = 1e-4


def closed_steps(panel: Panel, origins: Origins, horizon: int) -> np.ndarray:
    """[origin, target, step]: whether that phase of a season was zero in all recent cycles, and the series is
    too seldom zero for this to be chance."""
    closed = np.zeros((len(origins), len(panel.targets), horizon), bool)
    if not panel.has_zeros:
        return closed
    for season in (
        int(each) for each in panel.calendar.seasons if each == int(each) and each <= _LONGEST_CYCLE
    ):
        steps = origins.step[:, None] + np.arange(-_CYCLES * season, 0)
        rows = panel.offsets[origins.item, None] + np.maximum(steps, 0)
        seen = panel.observed[rows] & (steps >= 0)[..., None]
        shape = (len(origins), _CYCLES, season, -1)
        count, zeros = (each.reshape(shape).sum(axis=1) for each in (seen, seen & (panel.values[rows] == 0)))
        share = zeros.sum(axis=1, keepdims=True) / np.maximum(count.sum(axis=1, keepdims=True), 1)
        by_phase = (zeros == count) & (share**count < _CHANCE)  # [origin, phase, target]
        closed |= by_phase[:, np.arange(horizon) % season].transpose(0, 2, 1)
    return closed
