"""The protocol of the long-horizon papers: fixed splits, no repairs, and every origin of the test part."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from polyrhythm.api.forecaster import Data
from polyrhythm.catalog import MODELS
from polyrhythm.data.reading import read
from polyrhythm.data.splits import PROTOCOLS, split_by_protocol
from polyrhythm.decomposition.decomposition import Decomposition
from polyrhythm.errors import InputError, suggest
from polyrhythm.evaluation.blocks import blocks_of
from polyrhythm.evaluation.candidates import Backtest
from polyrhythm.evaluation.ensemble import ENSEMBLE, choose_weights, combine
from polyrhythm.evaluation.metrics import Tally
from polyrhythm.models.interface import DoesNotFit, Predictor
from polyrhythm.settings import Settings
from polyrhythm.training.fitting import Job, check_model_settings, fit_model, seconds_each
from polyrhythm.training.preparation import choose_recipe

_CELLS_AT_ONCE = 500_000
Row = dict[str, Any]


def benchmark(
    data: Data,
    protocol: str,
    horizons: list[int],
    settings: Settings,
    seeds: int = 1,
    say: Callable[[str], None] = lambda text: None,
) -> list[Row]:
    """A row for each model and horizon, averaged over `seeds`. The time limit is for each horizon and seed."""
    if protocol not in PROTOCOLS:
        raise InputError(f'There is no split "{protocol}"; {suggest(protocol, PROTOCOLS)}')
    check_model_settings(settings)
    panel = read(data, settings, as_is=True).panel
    splits = {horizon: split_by_protocol(panel, protocol, horizon) for horizon in horizons}
    rows = []
    for horizon, split in splits.items():
        started = time.monotonic()
        wanted = settings.model_copy(
            update={"horizon": horizon, "refit": False, "metric": settings.metric or "mse"}
        )
        decomposition = Decomposition.fit(panel, split.train, choose_recipe(panel, split, wanted))
        backtest, decomposing = Backtest(decomposition.history(panel), split), time.monotonic() - started
        say(f"horizon {horizon}: decomposed in {decomposing:.0f} s")
        runs = defaultdict(list)
        for seed in range(settings.seed, settings.seed + seeds):
            for row in _one_seed(backtest, wanted.model_copy(update={"seed": seed}), decomposing, say):
                runs[row["model"]].append(row)
        for each in runs.values():
            means = {
                key: float(np.mean([row[key] for row in each]))
                for key in ("mse", "mae", "fit_seconds", "val_mse")
            }
            rows.append(
                each[0]
                | means
                | {"seeds": len(each), "mse_deviation": float(np.std([row["mse"] for row in each]))}
            )
    return rows


def _one_seed(
    backtest: Backtest, settings: Settings, decomposing: float, say: Callable[[str], None]
) -> Iterator[Row]:
    history, guard, scorer = backtest.history, backtest.guard, backtest.scorer
    networks = sum(MODELS[name].is_network for name in settings.models)
    job = Job(settings, seconds_each(settings.time_limit, decomposing, networks, at_once=1))
    predictors, seconds = dict[str, Predictor](), dict[str, float]()
    for name in settings.models:
        try:
            fit = fit_model(name, history, backtest.split, job)
        except DoesNotFit as reason:
            say(f"  {name} stepped aside: {reason}")
            continue
        predictors[name] = fit.model.predictor(history)
        seconds[name] = fit.seconds + decomposing * MODELS[name].needs_arima
        say(f"  {name}, seed {settings.seed}: fitted in {fit.seconds:.0f} s")
    if not predictors:
        return

    origins = backtest.origins["validation"]
    validation, known = (
        {name: guard.forecast(each, origins)[0] for name, each in predictors.items()},
        scorer.truth(origins),
    )
    weights = {}
    if len(predictors) > 1:
        weights = choose_weights(
            validation, known, blocks_of(history.panel, origins, history.horizon), history.recipe.metric
        )
        validation[ENSEMBLE] = combine(validation, weights)
        seconds[ENSEMBLE] = decomposing + sum(
            seconds[name] - decomposing * MODELS[name].needs_arima for name in weights
        )
        say("  weights: " + ", ".join(f"{name} {weight:.2f}" for name, weight in weights.items()))

    origins = backtest.split.origins("test", history.horizon)
    tallies = {name: Tally(("mse", "mae")) for name in validation}
    for chunk in origins.chunks(_CELLS_AT_ONCE // (len(history.panel.targets) * history.horizon)):
        forecasts, truth = (
            {name: guard.forecast(each, chunk)[0] for name, each in predictors.items()},
            scorer.truth(chunk),
        )
        for name, tally in tallies.items():
            tally.add(combine(forecasts, weights) if name == ENSEMBLE else forecasts[name], truth)
    for name, tally in tallies.items():
        yield {
            "model": name,
            "horizon": history.horizon,
            **tally.scores(),
            "windows": len(origins),
            "fit_seconds": seconds[name],
            "val_mse": float(known.score(validation[name], "mse")),
        }
