"""A model's forecast in the user's units, made safe to publish."""

from functools import cached_property

import numpy as np

from polyrhythm.data.splits import SHORTEST_TRAINING
from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import History
from polyrhythm.models.interface import Predictor
from polyrhythm.models.seasonal_naive import repeat_season

_CELLS_AT_ONCE = 500_000


class Guard:
    """What is known of each series at an origin, from the rows before it alone."""

    def __init__(self, history: History) -> None:
        self.history = history

    def forecast(self, predict: Predictor, origins: Origins) -> tuple[np.ndarray, np.ndarray]:
        """Forecasts [origin, target, step], and where [origin, target] they fell back to seasonal naive.

        A series that is too short, or whose forecast is not finite, falls back. One that has never moved
        stays where it is, and one that has never been negative is not forecast negative.
        """
        history, forecasts, fallbacks = self.history, [], []
        for chunk in origins.chunks(
            _CELLS_AT_ONCE // (len(history.panel.targets) * max(history.horizon, 128))
        ):
            with np.errstate(invalid="ignore", over="ignore"):
                forecast = history.restore(predict(chunk), chunk)
            known = chunk.step[:, None] - history.first[chunk.item]
            fell_back = (known < SHORTEST_TRAINING) | ~np.isfinite(forecast).all(axis=-1)
            if (simple := fell_back | (chunk.step[:, None] <= self._first_change[chunk.item])).any():
                forecast[simple] = repeat_season(history, chunk)[simple]
            forecasts.append(self.floor(forecast, chunk))
            fallbacks.append(fell_back)
        return np.concatenate(forecasts), np.concatenate(fallbacks)

    def floor(self, forecast: np.ndarray, origins: Origins) -> np.ndarray:
        never_negative = origins.step[:, None] <= self._first_negative[origins.item]
        return np.maximum(forecast, np.where(never_negative, 0, -np.inf)[..., None])

    @cached_property
    def _first_negative(self) -> np.ndarray:
        return self.history.first_step(self.history.panel.values < 0)

    @cached_property
    def _first_change(self) -> np.ndarray:
        panel = self.history.panel
        changed = np.zeros_like(panel.observed)
        changed[1:] = (panel.values[1:] != panel.values[:-1]) & ~np.isnan(panel.values[:-1])
        changed[panel.offsets[:-1]] = False
        return self.history.first_step(changed)
