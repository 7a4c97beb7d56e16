"""The daily cycle on the fund file: a replay through the pipeline's steps, and the cost of a warm retrain."""

import json
import os
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import pandas as pd

import polyrhythm
from benchmarks.data import ETTH1, fund
from benchmarks.harness import main, print_table, remembered
from polyrhythm.evaluation.promotion import Decision
from polyrhythm.settings import resolve
from polyrhythm.steps.decompose import decompose
from polyrhythm.steps.evaluate import evaluate
from polyrhythm.steps.forecast import forecast
from polyrhythm.steps.ingest import ingest
from polyrhythm.steps.register import register
from polyrhythm.steps.train import train

HORIZON, SERVICE_LEVEL = 5, 0.9


def run_day(data: pd.DataFrame, work: Path, settings: dict[str, Any]) -> Decision:
    """One run of the training pipeline: its own steps and artifacts, without a process for each."""
    work.mkdir()
    data.to_parquet(work / "data.parquet")
    panel, decomposition, evaluation, decision = (
        work / name for name in ("panel", "decomposition", "evaluation", "decision")
    )
    models = resolve(**settings).models
    ingest(str(work / "data.parquet"), work.name, panel, json.dumps(settings | {"out": str(work / "out")}))
    decompose(panel, decomposition)
    for model in models:
        train(panel, decomposition, model, 0, work / model)
    evaluate(panel, decomposition, [work / model for model in models], evaluation)
    register(panel, decomposition, evaluation, decision)
    forecast(panel, work / "results", evaluation, decision)
    return Decision.load(decision / "decision.json")


def replay_days(data: pd.DataFrame, days: int, folder: Path, **more: Any) -> dict[str, Any]:
    """Retrain, promote, forecast and plan on each of `days` days; then hold it all against what followed."""
    targets = [name for name in data.columns if name not in ("item_id", "timestamp")]
    settings = {
        "horizon": HORIZON,
        "targets": targets,
        "name": "replay",
        "warm_start": True,
        "history": str(folder / "history"),
    }
    settings |= {"inventory": {"lead_time": HORIZON, "service_level": SERVICE_LEVEL}, **more}
    origins = pd.date_range(end=data["timestamp"].max() - pd.Timedelta(days=HORIZON), periods=days)
    champions, plans, flagged = [], [], 0
    for origin in origins:
        work = folder / f"{origin:%Y%m%d}"
        champions.append(run_day(data[data["timestamp"] <= origin], work, settings).answering_version)
        plans.append(
            pd.read_csv(work / "out" / "inventory.csv", dtype={"item_id": str}).assign(origin=origin)
        )
        flagged += len(
            {flag["item_id"] for flag in json.loads((work / "out" / "flags.json").read_text())["flags"]}
        )

    actuals = data.melt(["item_id", "timestamp"], var_name="target", value_name="actual")
    week_before = actuals.assign(timestamp=actuals["timestamp"] + pd.Timedelta(days=7)).rename(
        columns={"actual": "naive"}
    )
    kept = polyrhythm.read_history(settings["history"]).merge(actuals).merge(week_before)
    demand = (
        kept.groupby(["item_id", "target", "origin"], as_index=False)["actual"].sum().merge(pd.concat(plans))
    )
    return {
        "champion each day": champions,
        "forecast rows": len(kept),
        "realised WMAPE": (kept["forecast"] - kept["actual"]).abs().sum() / kept["actual"].sum(),
        "seasonal naive's WMAPE": (kept["naive"] - kept["actual"]).abs().sum() / kept["actual"].sum(),
        "80% band covers": kept["actual"].between(kept["q0.1"], kept["q0.9"]).mean(),
        "service level asked for": SERVICE_LEVEL,
        "service level achieved": (demand["actual"] <= demand["order_up_to"]).mean(),
        "item-days flagged": flagged / (days * data["item_id"].nunique()),
    }


def replay() -> None:
    def measure() -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
            os.environ.pop("MLFLOW_TRACKING_URI", None)
            os.environ["POLYRHYTHM_HOME"] = folder
            return replay_days(fund(), 30, Path(folder))

    print_table(["30 days", ""], remembered("daily/replay", measure).items())


def warm() -> None:
    """Yesterday's forecaster, then today's from it and from nothing. Costs are CPU seconds of `fit`."""

    def measure(data: pd.DataFrame, new_rows: int, horizon: int) -> list[float]:
        yesterday, figures = polyrhythm.fit(data[:-new_rows], horizon), []
        for start in (None, yesterday):
            started = _cpu_seconds()
            fitted = polyrhythm.fit(data, horizon, start_from=start)
            assert not any("cold" in note for note in fitted.notes)
            metric = f"test_{fitted.scored.decomposition.recipe.metric}"
            figures += [
                _cpu_seconds() - started,
                fitted.leaderboard.set_index("model").loc["ensemble", metric],
            ]
        return figures

    cases = {
        "Fund": lambda: measure(fund().sort_values("timestamp"), 20, HORIZON),
        "ETTh1": lambda: measure(pd.read_csv(ETTH1), 24, 96),
    }
    table = []
    for name, case in cases.items():
        cold_cost, cold_error, cost, error = remembered(f"daily/warm-{name}", case)
        table.append(
            [
                name,
                round(cold_cost),
                round(cost),
                f"{cost / cold_cost:.2f}",
                cold_error,
                error,
                f"{error / cold_error - 1:+.1%}",
            ]
        )
    print_table(["data", "cold seconds", "warm seconds", "ratio", "cold error", "warm error", "gap"], table)


def _cpu_seconds() -> float:
    return time.process_time() + os.times().children_user + os.times().children_system


if __name__ == "__main__":
    main({"replay": replay, "warm": warm})
