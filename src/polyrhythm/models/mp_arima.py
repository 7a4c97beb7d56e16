"""The decomposition's own forecast: MP-Transformer without its network."""

import pandas as pd

from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import History
from polyrhythm.models.direct import Direct
from polyrhythm.models.interface import Explanation, Predictor


class MPArima(Direct):
    def predictor(self, history: History) -> Predictor:
        return history.filtered().forecast

    def explain(self, history: History, origins: Origins) -> Explanation:
        periods = [f"{period:g}" for period in history.recipe.periods]
        shares = pd.DataFrame(history.baselines.shares.mean(axis=0), history.panel.targets, periods)
        return {"variance_shares": shares.rename_axis(index="target", columns="period")} if periods else {}
