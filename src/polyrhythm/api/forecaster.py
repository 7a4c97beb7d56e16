"""The Forecaster: what `fit` returns, what `load` opens and what the registry holds."""

import os
import shutil
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pandas as pd
import safetensors.numpy

from polyrhythm import formats
from polyrhythm.data.panel import Panel
from polyrhythm.errors import InputError
from polyrhythm.evaluation.blend import Blend
from polyrhythm.evaluation.intervals import Calibration
from polyrhythm.evaluation.outlook import Outlook
from polyrhythm.evaluation.promotion import NotComparable
from polyrhythm.models.interface import Explanation, explanation_from_json, explanation_to_json
from polyrhythm.operations import inventory
from polyrhythm.read_options import ReadOptions
from polyrhythm.reading import Layout, Reading, load_reading, read, save_reading
from polyrhythm.settings import InventorySettings, Settings, parse

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_INDEX = "forecaster.json"


@dataclass(frozen=True, repr=False)
class Forecaster:
    settings: Settings
    layout: Layout
    leaderboard: pd.DataFrame
    scored: Blend  # as it was scored; it has seen nothing of the test part
    fresh: Blend | None  # refitted on all the data
    calibration: Calibration
    explanations: dict[str, Explanation] = field(default_factory=dict)  # by model
    notes: list[str] = field(default_factory=list)
    data: Reading | None = None  # what it was fitted on; the registry keeps no data

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {weight:.2f}" for name, weight in self.weights.items())
        return f"<Forecaster of {', '.join(self.layout.targets)}, horizon {self.horizon}: {weights}>"

    @property
    def served(self) -> Blend:
        return self.fresh or self.scored

    @property
    def weights(self) -> dict[str, float]:
        return self.scored.weights

    @property
    def horizon(self) -> int:
        return self.settings.steps_ahead

    def predict(self, history: Data | None = None, quantiles: list[float] | None = None) -> pd.DataFrame:
        """The forecast table for what follows `history`; by default, the data that it was fitted on."""
        levels = (
            self.settings.quantiles
            if quantiles is None
            else parse(Settings, {"quantiles": quantiles}).quantiles
        )
        return self.outlook(self.read(history).panel).table(levels)

    def plan(self, history: Data | None = None, **settings: Any) -> pd.DataFrame:
        """An inventory plan. The keywords are those of the setting `inventory`."""
        wanted, panel = parse(InventorySettings, settings), self.read(history).panel
        inventory.check_inventory(wanted, panel, self.horizon)
        return inventory.plan(self.outlook(panel), wanted)

    def plot(self, history: Data | None = None, items: list[str] | None = None, most: int = 8) -> "Figure":
        """The forecast with its band against history, for up to `most` series."""
        from polyrhythm.report.plots import forecast_figure

        return forecast_figure(self.outlook(self.read(history).panel), self.settings.quantiles, items, most)

    def read(self, history: Data | None, options: ReadOptions | None = None) -> Reading:
        """`history`, read the way that the training data was."""
        if history is not None:
            return read(history, options or self.settings, self.layout)
        if self.data is None:
            raise InputError(
                "This forecaster was stored without its data; pass the history to forecast from."
            )
        return self.data

    def outlook(self, panel: Panel) -> Outlook:
        return Outlook.of(panel, self.served, self.calibration)

    def conform(self, panel: Panel, horizon: int) -> Panel:
        """Another run's panel, with this forecaster's covariates and order of targets."""
        layout = self.layout
        if horizon != self.horizon:
            raise NotComparable(f"its horizon is {self.horizon}, not {horizon}")
        if set(layout.targets) != set(panel.targets):
            raise NotComparable(
                f"its targets are {', '.join(layout.targets)}, not {', '.join(panel.targets)}"
            )
        if layout.calendar != panel.calendar:
            raise NotComparable(
                f"its calendar ({layout.calendar.frequency}) is not this data's "
                f"({panel.calendar.frequency}), in step or in time zone"
            )
        names = self.scored.decomposition.recipe.features.names
        if missing := set(names) - set(panel.covariate_names):
            raise NotComparable(f"it needs the covariates {', '.join(sorted(missing))}")
        targets = [panel.targets.index(name) for name in layout.targets]
        covariates = [panel.covariate_names.index(name) for name in names]
        return replace(
            panel,
            targets=tuple(layout.targets),
            values=panel.values[:, targets],
            observed=panel.observed[:, targets],
            covariate_names=tuple(names),
            covariates=panel.covariates[:, covariates],
            future_covariates=panel.future_covariates[..., covariates],
        )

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
                    if other.name not in (_INDEX, "calibration.safetensors", "scored", "fresh", "data"):
                        (shutil.copytree if other.is_dir() else shutil.copy2)(other, new / other.name)
                path.rename(Path(staging, "old"))
            new.rename(path)

    def _write(self, folder: Path) -> None:
        calibration = vars(self.calibration).copy()
        content = {
            "settings": self.settings.model_dump(mode="json"),
            "layout": self.layout.model_dump(mode="json"),
            "leaderboard": self.leaderboard.replace(np.nan, None).to_dict("list"),
            "calibrated_items": calibration.pop("items"),
            "explanations": {name: explanation_to_json(each) for name, each in self.explanations.items()},
            "notes": self.notes,
        }
        formats.write_json(folder / _INDEX, "forecaster", content)
        (folder / "calibration.safetensors").write_bytes(safetensors.numpy.save(calibration))
        self.scored.save(folder / "scored")
        if self.fresh:
            self.fresh.save(folder / "fresh")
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
        calibration = safetensors.numpy.load_file(folder / "calibration.safetensors")
        calibration.setdefault("spans", np.ones(3, int))  # format 1's bands follow the longest span alone
        return cls(
            Settings.model_validate(content["settings"]),
            Layout.model_validate(content["layout"]),
            leaderboard.astype(dict.fromkeys(leaderboard.columns[1:], float)),
            Blend.load(folder / "scored"),
            Blend.load(folder / "fresh") if content["settings"]["refit"] else None,
            Calibration(tuple(content["calibrated_items"]), **calibration),
            {name: explanation_from_json(each) for name, each in content["explanations"].items()},
            content["notes"],
            load_reading(folder / "data") if (folder / "data").exists() else None,
        )
