"""One model's whole part in a run: fitted, backtested, explained, and brought up to date."""

import logging
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa

from polyrhythm import formats
from polyrhythm.data.splits import Split
from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import History
from polyrhythm.errors import InputError, ServiceError
from polyrhythm.evaluation.forecasting import Guard
from polyrhythm.evaluation.metrics import Scorer
from polyrhythm.models.interface import (
    DoesNotFit,
    Explanation,
    Model,
    explanation_from_json,
    explanation_to_json,
)
from polyrhythm.training.fitting import REFIT_EFFORT, WARM_REFIT_EFFORT, Fit, Job, fit_model, refit_model
from polyrhythm.training.store import load_model, save_model

PARTS = ("validation", "test")
_MOST_CELLS = 2_500_000  # in one model's forecasts of one part
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Backtest:
    """The data and the origins on which every model of a run is scored."""

    history: History
    split: Split

    @cached_property
    def origins(self) -> dict[str, Origins]:
        horizon = self.history.horizon
        most = max(_MOST_CELLS // (len(self.history.panel.targets) * horizon), 32)
        return {part: self.split.origins(part, horizon, most) for part in PARTS}

    @cached_property
    def guard(self) -> Guard:
        return Guard(self.history)

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self.history.panel, self.split.train, self.history.season, self.history.horizon)


@dataclass
class Candidate:
    name: str
    failure: str | None = None  # why there is no model
    scored: Model | None = None
    fresh: Model | None = None
    forecasts: dict[str, np.ndarray] = field(default_factory=dict)  # by part: [origin, target, step]
    explanation: Explanation = field(default_factory=dict)
    facts: dict = field(default_factory=dict)  # seconds, device, curve, trials, fallbacks

    def save(self, folder: Path, backtest: Backtest) -> None:
        explanation = explanation_to_json(self.explanation)
        content = {
            "model": self.name,
            "failure": self.failure,
            "facts": self.facts,
            "explanation": explanation,
        }
        formats.write_json(folder / "candidate.json", "candidate", content)
        for stage, model in (("scored", self.scored), ("fresh", self.fresh)):
            if model is not None:
                save_model(self.name, model, folder / stage)
        panel = backtest.history.panel
        for part, forecast in self.forecasts.items():
            origins, (_, targets, horizon) = backtest.origins[part], forecast.shape
            item = np.repeat(origins.item, targets)
            table = {
                "item_id": pa.DictionaryArray.from_arrays(item, panel.items),
                "target": pa.DictionaryArray.from_arrays(
                    np.tile(np.arange(targets), len(origins)), panel.targets
                ),
                "first_timestamp": panel.calendar.timestamps(
                    panel.starts[item] + np.repeat(origins.step, targets)
                ),
                "forecast": pa.FixedSizeListArray.from_arrays(forecast.ravel(), horizon),
            }
            formats.write_table(
                folder / f"{part}.parquet", "forecasts", pa.table(table), {"shape": forecast.shape}
            )

    @classmethod
    def load(cls, folder: Path) -> Self:
        content = formats.read_json(folder / "candidate.json", "candidate")
        candidate = cls(content["model"], content["failure"], facts=content["facts"])
        candidate.explanation = explanation_from_json(content["explanation"])
        if not candidate.failure:
            candidate.scored = load_model(folder / "scored")
            candidate.fresh = load_model(folder / "fresh") if (folder / "fresh").exists() else None
            for part in PARTS:
                table, header = formats.read_table(folder / f"{part}.parquet", "forecasts")
                candidate.forecasts[part] = np.array(table["forecast"].combine_chunks().flatten()).reshape(
                    header["shape"]
                )
        return candidate


def run_candidate(
    name: str, backtest: Backtest, fresh: History | None, job: Job, start_from: Model | None = None
) -> Candidate:
    """A model that fails is reported in the result, so that the run goes on with the others."""
    try:
        return _run(name, backtest, fresh, job, start_from)
    except DoesNotFit as reason:
        return Candidate(name, f"stepped aside: {reason}")
    except (InputError, ServiceError):
        raise
    except Exception as error:
        logger.exception("%s failed", name)
        return Candidate(name, f"failed: {type(error).__name__}: {error}")


def _run(
    name: str, backtest: Backtest, fresh: History | None, job: Job, start_from: Model | None
) -> Candidate:
    history, panel = backtest.history, backtest.history.panel
    fit = fit_model(name, history, backtest.split, job, start_from)
    candidate, predict = Candidate(name, scored=fit.model), fit.model.predictor(history)
    fell_back, all_fell_back = np.zeros(history.first.shape, bool), True
    for part, origins in backtest.origins.items():
        candidate.forecasts[part], fallbacks = backtest.guard.forecast(predict, origins)
        np.logical_or.at(fell_back, origins.item, fallbacks)
        all_fell_back &= bool(fallbacks.all())
    if all_fell_back:
        raise FloatingPointError("none of its forecasts is finite")
    del predict  # it holds a copy of the data, and refitting needs another
    candidate.explanation = fit.model.explain(history, backtest.origins["test"])
    kept_its_start = fit.untrained and start_from is None
    if fresh is not None:  # refitting has no validation, so it must not bring back what validation refused
        effort = WARM_REFIT_EFFORT if start_from else REFIT_EFFORT
        candidate.fresh = fit.model if kept_its_start else refit_model(name, fit.model, fresh, job, effort)
    candidate.facts = {
        "seconds": fit.seconds,
        "device": fit.device,
        "curve": fit.curve,
        "trials": fit.trials,
        "notes": _notes(name, fit, kept_its_start=kept_its_start),
        "fallbacks": [(panel.items[item], panel.targets[target]) for item, target in np.argwhere(fell_back)],
    }
    return candidate


def _notes(name: str, fit: Fit, *, kept_its_start: bool) -> list[str]:
    if fit.share_done < 0.5:
        return [f"The time limit left {name} {fit.share_done:.0%} of its training."]
    if kept_its_start:
        return [f"Training did not improve {name} on validation, so it keeps its starting weights."]
    return []
