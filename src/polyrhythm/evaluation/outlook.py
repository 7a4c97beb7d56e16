"""The real future of a panel, and the tables that show it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from polyrhythm.data.panel import Panel
from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import History
from polyrhythm.decomposition.effects import check_future_covariates
from polyrhythm.evaluation.blend import Blend
from polyrhythm.evaluation.forecasting import Guard
from polyrhythm.evaluation.intervals import Bands, Calibration, Spread


@dataclass(frozen=True)
class Outlook:
    history: History
    bands: Bands  # one origin for each item: its end
    fell_back: np.ndarray  # [item, target]

    @classmethod
    def of(cls, panel: Panel, blend: Blend, calibration: Calibration) -> Self:
        check_future_covariates(panel, blend.decomposition.recipe.horizon)
        history = blend.decomposition.history(panel)
        guard, origins = Guard(history), Origins(np.arange(len(panel.items)), panel.lengths)
        forecast, fell_back = blend.forecast(guard, origins)
        return cls(history, Bands(calibration, guard, Spread(history), origins, forecast), fell_back)

    @property
    def has_data(self) -> np.ndarray:
        """[item, target]. A series with no value at all gets no forecast."""
        return self.history.first < self.history.panel.lengths[:, None]

    def table(self, levels: list[float], **more: np.ndarray) -> pd.DataFrame:
        """The forecast table. `more` are further columns, each [item, target, step]."""
        panel = self.history.panel
        item, target, step = np.nonzero(np.broadcast_to(self.has_data[..., None], self.bands.forecast.shape))
        columns = (
            {"forecast": self.bands.forecast}
            | {f"q{q:g}": self.bands.quantile(q) for q in sorted(levels)}
            | more
        )
        return pd.DataFrame(
            {
                "item_id": np.array(panel.items, object)[item],
                "target": np.array(panel.targets, object)[target],
                "timestamp": panel.calendar.timestamps(panel.ends[item] + step),
                **{name: values[item, target, step] for name, values in columns.items()},
            }
        )

    def fallbacks(self) -> list[tuple[str, str]]:
        panel = self.history.panel
        return [
            (panel.items[item], panel.targets[target])
            for item, target in np.argwhere(self.fell_back & self.has_data)
        ]
