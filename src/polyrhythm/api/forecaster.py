"""The Forecaster: what `fit` returns, what `load` opens and what the registry holds."""

import logging
import os
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import safetensors

from polyrhythm import formats
from polyrhythm.data.panel import Panel
from polyrhythm.errors import InputError, suggest
from polyrhythm.evaluation.ensemble import Ensemble
from polyrhythm.evaluation.forecast import Forecast
from polyrhythm.evaluation.promotion import NotComparable, conform
from polyrhythm.evaluation.weights import ENSEMBLE
from polyrhythm.legacy import folders as legacy
from polyrhythm.legacy.bands import PointEnsemble
from polyrhythm.models.interface import Explanation, explanation_from_json, explanation_to_json
from polyrhythm.operations import inventory
from polyrhythm.read_options import ReadOptions
from polyrhythm.reading import Layout, Reading, load_reading, read, save_reading
from polyrhythm.settings import InventorySettings, Settings, parse

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame
logger = logging.getLogger("polyrhythm")
_INDEX, _BACKTEST = "forecaster.json", "backtest.parquet"
_ENSEMBLES = ("backtested", "refitted")


@dataclass(frozen=True, repr=False)
class Forecaster:
    settings: Settings
    layout: Layout
    leaderboard: pd.DataFrame
    backtested: Ensemble | None  # it has seen nothing of the test fold; None where there were no folds
    refitted: Ensemble | None  # chosen on all folds and fitted to all rows; None with `refit: false`
    data_end: int  # the tick after the newest row that it was fitted on
    explanations: dict[str, Explanation] = field(default_factory=dict)  # by model
    notes: list[str] = field(default_factory=list)
    # The registry keeps no data, and so neither of these.
    data: Reading | None = None
    backtest_table: pd.DataFrame | None = None

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {weight:.2f}" for name, weight in self.weights.items())
        return f"<Forecaster of {', '.join(self.layout.targets)}, horizon {self.horizon}: {weights}>"

    @property
    def served(self) -> Ensemble:
        ensemble = self.refitted or self.backtested
        assert ensemble is not None
        return ensemble

    @property
    def weights(self) -> dict[str, float]:
        """Each member's share of the served forecast."""
        return self.served.weights

    @property
    def horizon(self) -> int:
        return self.settings.steps_ahead

    def predict(
        self,
        history: Data | None = None,
        quantiles: list[float] | None = None,
        model: str | None = None,
        horizon: int | None = None,
    ) -> pd.DataFrame:
        """Forecast what follows some history. Nothing is trained.

        Args:
            history: The table to forecast from, shaped like the one that was fitted; by default, that one.
            quantiles: The levels to forecast. By default, those of the setting `quantiles`.
            model: One model of the leaderboard, in place of the ensemble.
            horizon: The steps to forecast, at most those that were fitted.

        Returns:
            A row for each item, target and step: `item_id`, `target`, `timestamp`, `forecast` (the mean, or
            the median under an absolute `metric`) and a column such as `q0.9` for each level.

        Raises:
            InputError: The history cannot be read, or the model or the horizon is not on offer.
        """
        given = {"quantiles": self.settings.quantiles if quantiles is None else quantiles, "horizon": horizon}
        wanted = parse(Settings, given)
        if (wanted.horizon or 0) > self.horizon:
            raise InputError(
                f"A horizon of {horizon} is past the {self.horizon} steps that were fitted; fit again."
            )
        if model not in (None, *(offered := [ENSEMBLE, *self.served.models])):
            raise InputError(f'This forecaster has no model "{model}"; {suggest(str(model), offered)}')
        forecast = Forecast.of(self.read(history).panel, self.served, model or ENSEMBLE, wanted.horizon)
        for note in forecast.covariate_notes():
            logger.warning(note)
        return forecast.table(wanted.quantiles)

    def backtest(self) -> pd.DataFrame:
        """The forecasts of the test fold beside what happened. None of them saw anything after its origin.

        Returns:
            A row for each origin and observed step: `item_id`, `target`, `origin` (the last timestamp seen),
            `timestamp`, `actual`, `forecast` and the quantiles. It is empty if the history had no folds.

        Raises:
            InputError: The forecaster was stored without its backtest.
        """
        if self.backtest_table is None:
            raise InputError(
                "This forecaster was stored without its backtest; read backtest.parquet among the results of "
                "the run that trained it, or fit again."
            )
        return self.backtest_table.copy()

    def plan(self, history: Data | None = None, **settings: Any) -> pd.DataFrame:
        """How much of each item to order.

        Args:
            history: The table to forecast from. By default, the one that was fitted.
            **settings: Those of the setting `inventory`: `lead_time`, `service_level`, `target`, `on_hand`.

        Returns:
            A row for each series, with `forecast_demand`, `order_up_to`, `on_hand` and `order_quantity`.
        """
        wanted, panel = parse(InventorySettings, settings), self.read(history).panel
        inventory.check_inventory(wanted, panel, self.horizon)
        return inventory.plan(Forecast.of(panel, self.served), wanted)

    def plot(
        self, history: Data | None = None, items: list[str] | str | None = None, most: int = 8
    ) -> "Figure":
        """Draw the forecast and its band against the history.

        Args:
            history: The table to forecast from. By default, the one that was fitted.
            items: The items to show. By default, the largest.
            most: The most series to show.
        """
        from polyrhythm.report.plots import forecast_figure

        forecast = Forecast.of(self.read(history).panel, self.served)
        return forecast_figure(
            forecast, self.settings.quantiles, [items] if isinstance(items, str) else items, most
        )

    def read(self, history: Data | None, options: ReadOptions | None = None) -> Reading:
        """`history`, read the way that the training data was."""
        if history is not None:
            return read(history, options or self.settings, self.layout)
        if self.data is None:
            raise InputError(
                "This forecaster was stored without its data; pass the history to forecast from."
            )
        return self.data

    def conform(self, panel: Panel, horizon: int) -> Panel:
        """Another run's panel, with this forecaster's covariates and order of targets."""
        if self.layout.calendar != panel.calendar:
            raise NotComparable(
                f"its calendar ({self.layout.calendar.frequency}) is not this data's "
                f"({panel.calendar.frequency}), in step or in time zone"
            )
        return conform(panel, horizon, self.served)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a folder of Parquet, JSON and safetensors. A forecaster already there is replaced."""
        path = Path(path).resolve()
        if path.exists() and not (path / _INDEX).is_file() and (path.is_file() or any(path.iterdir())):
            raise InputError(f"{path} exists and holds no forecaster; save to a new or empty folder.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".saving-") as staging:
            self._write(new := Path(staging, "new"))
            if path.exists():
                for other in path.iterdir():  # whatever the user keeps beside it stays
                    if other.name not in (_INDEX, _BACKTEST, "data", *_ENSEMBLES, *legacy.ENTRIES):
                        (shutil.copytree if other.is_dir() else shutil.copy2)(other, new / other.name)
                path.rename(Path(staging, "old"))
            new.rename(path)

    def _write(self, folder: Path) -> None:
        content: dict[str, Any] = {
            "settings": self.settings.model_dump(mode="json"),
            "layout": self.layout.model_dump(mode="json"),
            "leaderboard": self.leaderboard.replace(np.nan, None).to_dict("list"),
            "data_end": self.data_end,
            "ensembles": [name for name in _ENSEMBLES if getattr(self, name)],
            "points_only": isinstance(self.served, PointEnsemble),
            "explanations": {name: explanation_to_json(each) for name, each in self.explanations.items()},
            "notes": self.notes,
        }
        formats.write_json(folder / _INDEX, "forecaster", content)
        for name in content["ensembles"]:
            getattr(self, name).save(folder / name)
        if self.backtest_table is not None:
            table = pa.Table.from_pandas(self.backtest_table, preserve_index=False)
            formats.write_table(folder / _BACKTEST, "backtest", table)
        if self.data:
            save_reading(self.data, folder / "data")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        folder = Path(path)
        if not (folder / _INDEX).is_file():
            raise InputError(f"{folder} holds no forecaster; give the folder that `save` wrote.")
        try:
            return cls._read(folder)
        except InputError:
            raise
        except (OSError, KeyError, ValueError, safetensors.SafetensorError) as error:
            raise InputError(
                f"The forecaster in {folder} is damaged ({error}); copy or save it again."
            ) from error

    @classmethod
    def _read(cls, folder: Path) -> Self:
        content = formats.read_json(folder / _INDEX, "forecaster")
        leaderboard = pd.DataFrame(content["leaderboard"])
        ensembles: Sequence[Ensemble | None]
        if formats.version_of(folder / _INDEX) <= legacy.LAST_FORMAT:
            ensembles = legacy.read_ensembles(folder, refit=content["settings"]["refit"])
            content["data_end"] = max(int(each.unseen_from.max()) for each in ensembles if each)
        else:
            kind = PointEnsemble if content["points_only"] else Ensemble
            ensembles = [
                kind.load(folder / name) if name in content["ensembles"] else None for name in _ENSEMBLES
            ]
        backtest = (
            formats.read_table(folder / _BACKTEST, "backtest")[0] if (folder / _BACKTEST).exists() else None
        )
        return cls(
            Settings.model_validate(content["settings"]),
            Layout.model_validate(content["layout"]),
            leaderboard.astype(dict.fromkeys(leaderboard.columns[1:], float)),
            ensembles[0],
            ensembles[1],
            content["data_end"],
            {name: explanation_from_json(each) for name, each in content["explanations"].items()},
            content["notes"],
            load_reading(folder / "data") if (folder / "data").exists() else None,
            None if backtest is None else backtest.to_pandas(),
        )
