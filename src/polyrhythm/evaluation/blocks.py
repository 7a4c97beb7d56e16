"""The block bootstrap. Neighbouring origins share most of their horizon, so they are resampled together."""

import numpy as np

from polyrhythm.data.panel import Panel
from polyrhythm.data.windows import Origins


def blocks_of(panel: Panel, origins: Origins, horizon: int) -> np.ndarray:
    """Each origin's block: a stretch of the calendar at least one horizon long, common to all items."""
    ticks = panel.starts[origins.item] + origins.step
    length = max(horizon, round(len(np.unique(ticks)) ** (1 / 3)))
    return np.unique((ticks - ticks.min()) // length, return_inverse=True)[1]


def resamples(blocks: int, count: int) -> np.ndarray:
    """[resample, block]: how often each block is drawn."""
    return np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), count)
