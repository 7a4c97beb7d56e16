"""The stages of a fit. `fit` runs them in one process; the pipeline runs each in a container."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from polyrhythm.api.forecaster import Data, Forecaster
from polyrhythm.decomposition.decomposition import Decomposition, History
from polyrhythm.decomposition.effects import check_future_covariates
from polyrhythm.errors import InputError
from polyrhythm.evaluation.blend import Blend
from polyrhythm.evaluation.candidates import Backtest, Candidate
from polyrhythm.evaluation.leaderboard import Evaluation, calibrate_on_both, evaluate
from polyrhythm.evaluation.promotion import NotComparable
from polyrhythm.operations.inventory import check_inventory
from polyrhythm.reading import Reading, Repair, read
from polyrhythm.settings import Settings
from polyrhythm.training.fitting import check_model_settings
from polyrhythm.training.preparation import checked_split, choose_recipe, deciding_metric

# A warm start keeps the earlier run's choices, so it would silently ignore a change to any of these.
_KEPT_BY_A_WARM_START = (
    "preset",
    "transform",
    "periods",
    "holidays",
    "calendar_effects",
    "arima",
    "model_settings",
)
_NAMED = 5


def read_for_training(data: Data, settings: Settings) -> Reading:
    """Covariates that were only inferred are dropped again if they do not reach the horizon."""
    horizon, reading = settings.steps_ahead, read(data, settings)
    if settings.covariates is None:
        try:
            check_future_covariates(reading.panel, horizon)
        except InputError as shortfall:
            reading = read(data, settings.model_copy(update={"covariates": []}))
            repair = Repair(kind="covariates", count=1, detail=f"No covariate is used. {shortfall}")
            return replace(reading, repairs=[*reading.repairs, repair])
    return reading


def check(reading: Reading, settings: Settings) -> None:
    """Raise every InputError that can be known before training."""
    checked_split(reading.panel, settings)
    check_model_settings(settings)
    if settings.inventory:
        check_inventory(settings.inventory, reading.panel, settings.steps_ahead)


def why_cold(earlier: Forecaster, reading: Reading, settings: Settings) -> str | None:
    """Why a fit cannot start from `earlier`, or None if it can."""
    panel, recipe = reading.panel, earlier.scored.decomposition.recipe
    try:
        conformed = earlier.conform(panel, settings.steps_ahead)
    except NotComparable as reason:
        return str(reason)
    if (conformed.targets, conformed.covariate_names) != (panel.targets, panel.covariate_names):
        return "its columns differ"
    if changed := [
        key for key in _KEPT_BY_A_WARM_START if getattr(settings, key) != getattr(earlier.settings, key)
    ]:
        return f"its setting `{changed[0]}` differs"
    if recipe.metric != deciding_metric(panel, settings):
        return "its metric differs"
    known = np.isin(panel.items, earlier.scored.decomposition.items)
    if (earlier.scored.first_unseen_steps(panel) > checked_split(panel, settings).validation)[known].any():
        return "it has seen part of this run's test"
    return None


@dataclass(frozen=True)
class Prepared:
    """A run's data, decomposed on its training part for scoring and on all of it for serving."""

    reading: Reading
    settings: Settings
    scored: Decomposition
    fresh: Decomposition | None

    @classmethod
    def fit(cls, reading: Reading, settings: Settings, earlier: Forecaster | None = None) -> Self:
        panel = reading.panel
        split = checked_split(panel, settings)
        recipe = earlier.scored.decomposition.recipe if earlier else choose_recipe(panel, split, settings)
        fresh = Decomposition.fit(panel, panel.lengths, recipe) if settings.refit else None
        return cls(reading, settings, Decomposition.fit(panel, split.train, recipe), fresh)

    def save(self, folder: Path) -> None:
        self.scored.save(folder / "scored.parquet")
        if self.fresh:
            self.fresh.save(folder / "fresh.parquet")

    @classmethod
    def load(cls, reading: Reading, settings: Settings, folder: Path) -> Self:
        fresh = Decomposition.load(folder / "fresh.parquet") if settings.refit else None
        return cls(reading, settings, Decomposition.load(folder / "scored.parquet"), fresh)

    @cached_property
    def backtest(self) -> Backtest:
        panel = self.reading.panel
        split = checked_split(panel, self.settings)
        return Backtest(self.scored.history(panel, split.train), split)

    @cached_property
    def fresh_history(self) -> History | None:
        return self.fresh.history(self.reading.panel) if self.fresh else None

    def conclude(self, candidates: list[Candidate]) -> tuple[Forecaster, Evaluation]:
        """Score the candidates, and put together the forecaster that serves their ensemble."""
        panel = self.reading.panel
        evaluation = evaluate(self.backtest, candidates, self.settings.quantiles)
        weights = evaluation.weights
        scored = {each.name: each.scored for each in candidates if each.scored}
        fresh = {each.name: each.fresh for each in candidates if each.fresh and each.name in weights}
        notes = [f"{each.name} {each.failure}." for each in candidates if each.failure]
        notes += [note for each in candidates for note in each.facts.get("notes", [])]
        fallbacks = sorted(
            {tuple(series) for each in candidates for series in each.facts.get("fallbacks", [])}
        )
        forecaster = Forecaster(
            self.settings,
            self.reading.layout,
            evaluation.leaderboard,
            Blend(self.scored, scored, weights, panel.starts + self.backtest.split.validation),
            Blend(self.fresh, fresh, weights, panel.ends) if self.fresh else None,
            calibrate_on_both(self.backtest, candidates, weights) if self.fresh else evaluation.calibration,
            {each.name: each.explanation for each in candidates if each.explanation},
            notes + fallback_notes(fallbacks, "in the backtest"),
        )
        return forecaster, evaluation


def fallback_notes(series: list[tuple[str, str]], when: str) -> list[str]:
    names = ", ".join(f"{item} ({target})" for item, target in series[:_NAMED])
    more = f" and {len(series) - _NAMED} more" if len(series) > _NAMED else ""
    return [f"{len(series)} series fell back to a naive forecast {when}: {names}{more}."] if series else []
