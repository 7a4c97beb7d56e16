"""Small data, and the training pipeline's steps called one after another in this process."""

import uuid
from pathlib import Path

import numpy as np
import pandas as pd

from polyrhythm.evaluation.promotion import Decision
from polyrhythm.steps.context import Context
from polyrhythm.steps.decompose import decompose
from polyrhythm.steps.evaluate import evaluate
from polyrhythm.steps.forecast import forecast
from polyrhythm.steps.ingest import ingest
from polyrhythm.steps.register import register
from polyrhythm.steps.train import train


def write_load(path: Path, days: int = 40) -> Path:
    hours = np.arange(24 * days)
    load = 100 + 20 * np.sin(2 * np.pi * hours / 24) + np.random.default_rng(0).normal(0, 2, len(hours))
    table = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=len(hours), freq="h"), "load": load})
    table.to_csv(path, index=False)
    return path


class Steps:
    """A run of one model, as far as its decomposition."""

    def __init__(
        self, folder: Path, name: str, model: str, settings: str = "", data: Path | None = None
    ) -> None:
        self.model, self.folder = model, folder / uuid.uuid4().hex
        self.panel, self.decomposition = self.folder / "panel", self.folder / "decomposition"
        source = data or write_load(folder / "load.csv")
        more = (
            "periods: [24]\narima: {order: [1, 0, 0], seasonal_order: [0, 0, 0]}\ntransform: none\n"
            + settings
        )
        ingest(str(source), self.folder.name, self.panel, more, horizon=6, models=model, name=name)
        decompose(self.panel, self.decomposition)
        self.context = Context.load(self.panel)

    def evaluated(self) -> "Steps":
        train(self.panel, self.decomposition, self.model, 0, self.folder / "trained")
        evaluate(self.panel, self.decomposition, [self.folder / "trained"], self.folder / "evaluation")
        return self

    def register(self) -> Decision:
        register(self.panel, self.decomposition, self.folder / "evaluation", self.folder / "decision")
        return Decision.load(self.folder / "decision" / "decision.json")

    def forecast(self) -> None:
        forecast(self.panel, self.folder / "results", self.folder / "evaluation", self.folder / "decision")
