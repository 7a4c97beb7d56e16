"""The 20 tasks of the forecasting suite, through the public interface and with default settings.

    python -m benchmarks.suite [--suite FOLDER] [--inner] [--models A,B] [TASK …]

The folder holds the tasks, their data, and `score.py`, which cuts the windows and scores them as the source
benchmarks do. Each task is fitted once, on its first window's history, on one core.
"""

import argparse
import importlib.util
import logging
import time
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import polyrhythm
from benchmarks.data import DATA
from benchmarks.harness import print_table, remembered, side_by_side


def scoring_of(folder: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location("score", folder / "score.py")
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def moved_back(task: dict[str, Any]) -> dict[str, Any]:
    """The task with as many windows, up to eight, that all end by its first cutoff."""
    first, count = task["cutoffs"][0], min(len(task["cutoffs"]), 8)
    table = pd.read_parquet(task["path"])
    if not isinstance(first, int):
        first = -int((table["timestamp"] > first).groupby(table["item_id"]).sum().max())
    length = int(table.groupby("item_id").size().median()) + first
    horizon = min(task["horizon"], length // 4)
    count = max(min(count, length // (4 * horizon)), 1)
    return task | {"horizon": horizon, "cutoffs": [first - horizon * back for back in range(count, 0, -1)]}


def as_a_user_has_it(task: dict[str, Any], history: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """The history, then rows that hold the known covariates alone.

    Polyrhythm forecasts from an item's last value, and a task from its cutoff. So a blank at the cutoff is
    given the value before it, and so is a blank among the future covariates.
    """
    targets, known, history = task["targets"], task["known_covariates"], history.copy()
    last = ~history["item_id"].duplicated(keep="last")
    blank = last & history[targets].isna().all(axis=1)
    history.loc[blank, targets] = history.groupby("item_id")[targets].ffill()[blank]
    if not known:
        return history
    table = pd.concat([history, truth[["item_id", "timestamp", *known]]]).sort_index()
    last = ~table["item_id"].duplicated(keep="last")
    table.loc[last, known] = table.groupby("item_id")[known].ffill()[last]
    return table


def measure(folder: Path, name: str, *, inner: bool, models: str | None) -> dict[str, Any]:
    logging.getLogger("polyrhythm").setLevel(logging.ERROR)
    scoring = scoring_of(folder)
    task = scoring.read_tasks(folder)[name]
    task = moved_back(task) if inner else task
    windows = list(scoring.windows(task))
    tables = [as_a_user_has_it(task, *window) for window in windows]

    started = time.process_time()
    forecaster = polyrhythm.fit(
        tables[0],
        task["horizon"],
        time="timestamp",
        id="item_id",
        targets=task["targets"],
        covariates=task["known_covariates"],
        past_covariates=task["past_covariates"],
        static_covariates=task["static_covariates"],
        models=models,
    )
    forecasts = [forecaster.predict(table, scoring.LEVELS) for table in tables]
    seconds = time.process_time() - started

    result = scoring.score(task, forecasts) | {"seconds": seconds, "weights": forecaster.weights}
    result["coverage"] = _coverage(task, [truth for _, truth in windows], forecasts)
    if inner:  # no published score applies, so each member is scored beside the ensemble
        result["members"] = {
            model: scoring.score(
                task, [forecaster.predict(table, scoring.LEVELS, model) for table in tables]
            )["loss"]
            for model in forecaster.leaderboard["model"]
        }
    else:
        result["ratio"] = result["loss"] / task["published"][task["reference"]]["loss"]
    return result


def _coverage(task: dict[str, Any], truths: list[pd.DataFrame], forecasts: list[pd.DataFrame]) -> float:
    inside = []
    for truth, forecast in zip(truths, forecasts, strict=True):
        actual = truth.melt(["item_id", "timestamp"], task["targets"], "name", "actual").dropna()
        actual = actual.rename(columns={"name": "target"}).astype({"item_id": str})
        rows = actual.merge(forecast.astype({"item_id": str, "timestamp": actual["timestamp"].dtype}))
        inside.append(rows["actual"].between(rows["q0.1"], rows["q0.9"]))
    return float(pd.concat(inside).mean())


def _remembered(folder: Path, name: str, *, inner: bool, models: str | None) -> dict[str, Any]:
    key = f"suite{'-inner' * inner}/{name}" + (f"-{models}" if models else "")
    return remembered(key, partial(measure, folder, name, inner=inner, models=models))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tasks", nargs="*", help="all by default")
    parser.add_argument("--suite", type=Path, default=DATA.parent / "suite", help="the suite's folder")
    parser.add_argument("--inner", action="store_true", help="score before the first cutoff, for tuning")
    parser.add_argument("--models", help="the models to train; all by default")
    wanted = parser.parse_args()
    if not (wanted.suite / "score.py").is_file():
        parser.error(f"{wanted.suite} holds no suite; name its folder with --suite.")
    offered = list(scoring_of(wanted.suite).read_tasks(wanted.suite))
    if unknown := set(wanted.tasks) - set(offered):
        parser.error(f"There is no task {unknown.pop()}; choose from {', '.join(offered)}.")

    work = partial(_remembered, wanted.suite, inner=wanted.inner, models=wanted.models)
    results = side_by_side({name: partial(work, name) for name in wanted.tasks or offered})
    figure = "loss" if wanted.inner else "ratio"
    rows = [
        [
            name,
            f"{each[figure]:.3f}",
            f"{each['coverage']:.1%}",
            round(each["seconds"]),
            _listed(each["weights"]),
        ]
        for name, each in results.items()
    ]
    figures, coverages, seconds = (
        [each[key] for each in results.values()] for key in (figure, "coverage", "seconds")
    )
    rows.append(
        ["all", f"{stats.gmean(figures):.3f}", f"{np.mean(coverages):.1%}", round(np.mean(seconds)), ""]
    )
    print_table(["task", figure, "80% band covers", "CPU seconds", "weights, %"], rows)


def _listed(weights: dict[str, float]) -> str:
    return ", ".join(
        f"{name} {100 * weights[name]:.0f}" for name in sorted(weights, key=lambda name: -weights[name])
    )


if __name__ == "__main__":
    main()
