"""Everything that is fitted to single series before a model is trained across them."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pyarrow as pa

from polyrhythm import formats
from polyrhythm.data.panel import Panel
from polyrhythm.decomposition.baseline import WAVE_TERMS, Baseline, Form
from polyrhythm.decomposition.deseasoned import Deseasoned
from polyrhythm.decomposition.effects import Features
from polyrhythm.decomposition.filtered import Filtered
from polyrhythm.decomposition.parallel import map_over_cores
from polyrhythm.decomposition.periods import season_of
from polyrhythm.decomposition.scaling import Scaled, Scaling, evidence, fit_scaling
from polyrhythm.settings import Metric, Strict

Arrays = TypeVar("Arrays", Scaling, Baseline)
_THIN_EVIDENCE = 30


class Recipe(Strict):
    """The choices made on training and validation data. They hold for any item, a new one too."""

    horizon: int
    metric: Metric
    logged: list[bool]  # by target
    features: Features
    periods: tuple[float, ...]
    forms: list[Form]  # by target


@dataclass(frozen=True)
class History(Scaled):
    """What a model forecasts from: a scaled panel and its baselines."""

    recipe: Recipe
    baselines: Baseline
    ends: np.ndarray  # of the rows that each item may be fitted to

    def filtered(self, lookback: int = 1) -> Filtered:
        return Filtered.of(self, self.baselines, self.recipe.forms, self.recipe.periods, self.ends, lookback)

    @cached_property
    def season(self) -> int:
        return season_of(self.panel.calendar, self.recipe.periods)


@dataclass(frozen=True)
class Decomposition:
    recipe: Recipe
    items: tuple[str, ...]
    targets: tuple[str, ...]
    scaling: Scaling
    baselines: Baseline

    @classmethod
    def fit(cls, panel: Panel, ends: np.ndarray, recipe: Recipe) -> Self:
        """Fit each item on its first `ends` rows."""
        scaling = fit_scaling(panel, ends, recipe.logged, recipe.features, recipe.metric)
        scaled = Scaled(panel, scaling, recipe.features, recipe.horizon)

        def fit_series(series: tuple[int, ...]) -> Baseline:
            item, target = series
            deseasoned = Deseasoned.of(scaled, item, target, ends[item], recipe.periods)
            return deseasoned.fit(recipe.forms[target])[0]

        shape = scaling.scale.shape
        _ = scaled.values, scaled.first  # computed once, before the workers start
        each = map_over_cores(fit_series, list(np.ndindex(shape)))
        stacked = (np.array([getattr(one, field.name) for one in each]) for field in fields(Baseline))
        baselines = Baseline(*(array.reshape(*shape, *array.shape[1:]) for array in stacked))
        return cls(recipe, panel.items, panel.targets, scaling, baselines)

    def history(self, panel: Panel, ends: np.ndarray | None = None) -> History:
        """`panel` under these parameters.

        An item that is new, or that had little to fit and now has more, is fitted here on its first `ends`
        rows: all of them by default.
        """
        ends = panel.lengths if ends is None else ends
        index = {item: position for position, item in enumerate(self.items)}
        take = np.array([index.get(item, -1) for item in panel.items])
        then, outgrown = self.scaling.evidence[take], np.zeros(len(take), bool)
        if (thin := then < _THIN_EVIDENCE).any():
            outgrown = (thin & (evidence(panel, ends) > then)).any(axis=1)
        sources = [self]
        if len(new := np.flatnonzero((take < 0) | outgrown)):
            sources.append(self.fit(panel.select(new), ends[new], self.recipe))
            take[new] = len(self.items) + np.arange(len(new))
        scaling = _gather([source.scaling for source in sources], take)
        baselines = _gather([source.baselines for source in sources], take)
        return History(
            panel, scaling, self.recipe.features, self.recipe.horizon, self.recipe, baselines, ends
        )

    def save(self, path: Path) -> None:
        """One row for each series."""
        count = len(self.items) * len(self.targets)
        columns: dict[str, Any] = {
            "item_id": np.repeat(self.items, len(self.targets)),
            "target": np.tile(self.targets, len(self.items)),
        }
        shapes = {}
        for name, array in (vars(self.scaling) | vars(self.baselines)).items():
            shapes[name] = array.shape
            bounds = np.arange(count + 1) * (array.size // count)
            columns[name] = (
                array.ravel() if array.ndim == 2 else pa.LargeListArray.from_arrays(bounds, array.ravel())
            )
        header = {"recipe": self.recipe.model_dump(mode="json"), "shapes": shapes}
        formats.write_table(path, "decomposition", pa.table(columns), header)

    @classmethod
    def load(cls, path: Path) -> Self:
        table, header = formats.read_table(path, "decomposition")
        arrays = {}
        for name, shape in header["shapes"].items():
            column = table[name].combine_chunks()
            arrays[name] = np.array(column if len(shape) == 2 else column.flatten()).reshape(shape)
        items, targets = arrays["scale"].shape
        arrays.setdefault("wave", np.zeros((items, targets, WAVE_TERMS)))  # format 1 has none
        return cls(
            Recipe.model_validate(header["recipe"]),
            tuple(table["item_id"].to_pylist()[::targets]),
            tuple(table["target"].to_pylist()[:targets]),
            Scaling(*(arrays[field.name] for field in fields(Scaling))),
            Baseline(*(arrays[field.name] for field in fields(Baseline))),
        )


def _gather(sources: list[Arrays], take: np.ndarray) -> Arrays:
    arrays = (np.concatenate([getattr(s, field.name) for s in sources]) for field in fields(sources[0]))
    return type(sources[0])(*(array[take] for array in arrays))
