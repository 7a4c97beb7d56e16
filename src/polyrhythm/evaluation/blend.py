"""Fitted models with their decomposition and weights: all that a point forecast needs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from polyrhythm import formats
from polyrhythm.data.panel import Panel
from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import Decomposition
from polyrhythm.evaluation.ensemble import combine
from polyrhythm.evaluation.forecasting import Guard
from polyrhythm.models.interface import Model
from polyrhythm.training.store import load_model, save_model


@dataclass(frozen=True)
class Blend:
    decomposition: Decomposition
    models: dict[str, Model]  # those with no weight too, for the next warm start
    weights: dict[str, float]
    unseen_from: np.ndarray  # for each item, the first tick that no weight and no choice has seen

    def forecast(self, guard: Guard, origins: Origins) -> tuple[np.ndarray, np.ndarray]:
        """Forecasts [origin, target, step], and where [origin, target] a member fell back."""
        made = {
            name: guard.forecast(self.models[name].predictor(guard.history), origins) for name in self.weights
        }
        forecast = combine({name: values for name, (values, _) in made.items()}, self.weights)
        return guard.floor(forecast, origins), np.any([fell_back for _, fell_back in made.values()], axis=0)

    def first_unseen_steps(self, panel: Panel) -> np.ndarray:
        """`unseen_from` as steps of `panel`'s items. A new item may not be scored on days seen in others."""
        ticks = dict(zip(self.decomposition.items, self.unseen_from.tolist(), strict=True))
        latest = int(self.unseen_from.max())
        return np.array([ticks.get(item, latest) for item in panel.items]) - panel.starts

    def save(self, folder: Path) -> None:
        content = {
            "models": list(self.models),
            "weights": self.weights,
            "unseen_from": self.unseen_from.tolist(),
        }
        formats.write_json(folder / "blend.json", "forecaster", content)
        self.decomposition.save(folder / "decomposition.parquet")
        for name, model in self.models.items():
            save_model(name, model, folder / name)

    @classmethod
    def load(cls, folder: Path) -> Self:
        content = formats.read_json(folder / "blend.json", "forecaster")
        models = {name: load_model(folder / name) for name in content["models"]}
        decomposition = Decomposition.load(folder / "decomposition.parquet")
        return cls(decomposition, models, content["weights"], np.array(content["unseen_from"]))
