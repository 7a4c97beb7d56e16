"""What every model is given and must offer."""

from collections.abc import Callable
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from polyrhythm.data.splits import Split
from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import History
from polyrhythm.decomposition.periods import season_of
from polyrhythm.decomposition.scaling import Scaled
from polyrhythm.settings import Metric, Strict

Predictor = Callable[[Origins], np.ndarray]  # scaled forecasts [origin, target, step]
Explanation = dict[str, pd.DataFrame]  # labelled matrices


class DoesNotFit(Exception):
    """The data is too short for this model, which steps aside."""


class Shape(Strict):
    """All that a model's sizes may depend on."""

    horizon: int
    targets: int
    season: int
    periods: tuple[float, ...]
    steps: int  # in the training part of a typical item
    values: int  # in the whole training part
    metric: Metric

    @classmethod
    def of(cls, scaled: Scaled, split: Split, periods: tuple[float, ...], metric: Metric) -> Self:
        trained = np.sort(split.train)
        # The item that holds the middle row, so that many stubs do not outvote a few long items.
        typical = trained[np.searchsorted(np.cumsum(trained), trained.sum() / 2)]
        return cls(
            horizon=scaled.horizon,
            targets=len(scaled.panel.targets),
            season=season_of(scaled.panel.calendar, periods),
            periods=periods,
            steps=int(typical),
            values=int(trained.sum()) * len(scaled.panel.targets),
            metric=metric,
        )

    @property
    def longest_lookback(self) -> int:
        """The most that leaves enough windows to learn from. Many series can spare more of their length."""
        share = 0.6 if self.values >= 20 * self.steps else 0.4
        return int(share * (self.steps - self.horizon))

    @property
    def ample(self) -> bool:
        """Whether a short training will underfit, where on less data it would overfit."""
        return self.values > 150_000

    @property
    def scarce(self) -> bool:
        """Whether training holds so few whole horizons that a network would learn them by heart.

        Only under a squared error. The remedies aim at the mean, and an absolute error wants the median.
        """
        return self.values < 500 * self.horizon and not self.ample and self.metric == "mse"

    @property
    def usual_lookback(self) -> int:
        """A few horizons, and a few cycles of the longest period that a window can hold."""
        cycles = [2 * period for period in self.periods if period <= 200]
        return int(
            min(max(3.5 * self.horizon, 4 * self.season, *cycles, 16), 336 if self.season <= 48 else 512)
        )

    def lookback(self, wanted: int) -> int:
        if self.longest_lookback < 4:
            raise DoesNotFit(f"{self.steps} training steps are too few for a horizon of {self.horizon}")
        return min(wanted, self.longest_lookback)


class Model(Protocol):
    config: Any  # a pydantic model of the class's `Config`
    shape: Shape

    def predictor(self, history: History) -> Predictor: ...

    def explain(self, history: History, origins: Origins) -> Explanation: ...

    def arrays(self) -> dict[str, np.ndarray]: ...

    def restore(self, arrays: dict[str, np.ndarray]) -> None: ...


def explanation_to_json(explanation: Explanation) -> dict[str, Any]:
    return {name: table.to_dict("tight") for name, table in explanation.items()}


def explanation_from_json(content: dict[str, Any]) -> Explanation:
    return {name: pd.DataFrame.from_dict(table, "tight") for name, table in content.items()}
