"""The last season again: the forecast to beat."""

import numpy as np

from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import History
from polyrhythm.models.direct import Direct
from polyrhythm.models.interface import Predictor


class SeasonalNaive(Direct):
    def predictor(self, history: History) -> Predictor:
        # In the user's units, so that neither logarithms nor covariates lend it skill.
        return lambda origins: history.rescale(repeat_season(history, origins), origins)


def repeat_season(history: History, origins: Origins) -> np.ndarray:
    """[origin, target, step] in the user's units. A series shorter than a season repeats its last value."""
    panel = history.panel
    known = origins.step[:, None] - history.first[origins.item]
    season = np.where(known >= history.season, history.season, 1)[..., None]
    rows = (
        (panel.offsets[origins.item] + origins.step)[:, None, None]
        - season
        + np.arange(history.horizon) % season
    )
    return np.nan_to_num(panel.values[rows, np.arange(len(panel.targets))[:, None]])
