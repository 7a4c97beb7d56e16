"""The protocol of the long-horizon papers: fixed splits, no repairs, and every origin of the test part."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from polyrhythm.api.comparators import LIBRARIES, Forecast, check_installed, fit_comparator
from polyrhythm.api.forecaster import Data
from polyrhythm.catalog import MODELS
from polyrhythm.data.splits import PROTOCOLS, split_by_protocol
from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.decomposition import Decomposition
from polyrhythm.errors import InputError, suggest
from polyrhythm.evaluation.blocks import blocks_of
from polyrhythm.evaluation.candidates import Backtest
from polyrhythm.evaluation.ensemble import ENSEMBLE, choose_weights, combine
from polyrhythm.evaluation.metrics import Tally
from polyrhythm.models.interface import DoesNotFit, Predictor
from polyrhythm.reading import read
from polyrhythm.settings import Settings
from polyrhythm.training.fitting import Job, check_model_settings, fit_model, seconds_each
from polyrhythm.training.preparation import choose_recipe

_CELLS_AT_ONCE = 500_000
Row = dict[str, Any]
Say = Callable[[str], None]


def benchmark(
    data: Data,
    protocol: str,
    horizons: list[int],
    settings: Settings,
    seeds: int = 1,
    say: Say = lambda text: None,
    models: Sequence[str] | None = None,
) -> list[Row]:
    """A row for each model and horizon, averaged over `seeds`. The time limit is for each horizon and seed.

    `models` replaces the setting of that name, and may name comparators too.
    """
    names = list(dict.fromkeys(models or settings.models))
    if protocol not in PROTOCOLS:
        raise InputError(f'There is no split "{protocol}"; {suggest(protocol, PROTOCOLS)}')
    for name in set(names) - {*MODELS, *LIBRARIES}:
        raise InputError(f'There is no model "{name}"; {suggest(name, [*MODELS, *LIBRARIES], most=20)}')
    check_installed([name for name in names if name in LIBRARIES])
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
        backtest, decomposing = (
            Backtest(decomposition.history(panel, split.train), split),
            time.monotonic() - started,
        )
        say(f"horizon {horizon}: decomposed in {decomposing:.0f} s")
        runs = defaultdict(list)
        for seed in range(settings.seed, settings.seed + seeds):
            fitted, facts = _fit(names, backtest, wanted.model_copy(update={"seed": seed}), decomposing, say)
            for name, scores in _score(fitted, facts, backtest, decomposing).items():
                runs[name].append({"model": name, "horizon": horizon, **scores, **facts[name]})
        for each in runs.values():
            means = {key: float(np.mean([row[key] for row in each])) for key in ("mse", "mae", "fit_seconds")}
            rows.append(each[0] | means | {"mse_by_seed": [row["mse"] for row in each]})
    return rows


def _fit(
    names: list[str], backtest: Backtest, settings: Settings, decomposing: float, say: Say
) -> tuple[dict[str, Forecast], dict[str, Row]]:
    history, split = backtest.history, backtest.split
    networks = sum(name in MODELS and MODELS[name].is_network for name in names)
    job = Job(settings, seconds_each(settings.time_limit, decomposing, networks, at_once=1))

    def guarded(predict: Predictor, origins: Origins) -> np.ndarray:
        return backtest.guard.forecast(predict, origins)[0]

    fitted, facts = dict[str, Forecast](), dict[str, Row]()
    for name in names:
        started = time.monotonic()
        if name in LIBRARIES:
            fitted[name] = fit_comparator(name, history.panel, split, history.horizon, settings.seed)
            facts[name] = {"fit_seconds": time.monotonic() - started}
        else:
            try:
                fit = fit_model(name, history, split, job)
            except DoesNotFit as reason:
                say(f"  {name} stepped aside: {reason}")
                continue
            fitted[name] = partial(guarded, fit.model.predictor(history))
            facts[name] = {"fit_seconds": fit.seconds + decomposing * MODELS[name].needs_arima}
            if fit.untrained:
                facts[name]["untrained"] = True
            if fit.trials:
                facts[name]["chosen"] = next(trial["settings"] for trial in fit.trials if trial["kept"])
        say(f"  {name}, seed {settings.seed}: fitted in {time.monotonic() - started:.0f} s")
    return fitted, facts


def _score(
    fitted: dict[str, Forecast], facts: dict[str, Row], backtest: Backtest, decomposing: float
) -> dict[str, Row]:
    """Test scores, with the ensemble's where several of our models ran. Its facts are added to `facts`."""
    history, scorer, weights = backtest.history, backtest.scorer, {}
    if len(own := [name for name in fitted if name in MODELS]) > 1:
        origins = backtest.origins["validation"]
        blocks = blocks_of(history.panel, origins, history.horizon)
        validation = {name: fitted[name](origins) for name in own}
        weights = choose_weights(validation, scorer.truth(origins), blocks, history.recipe.metric)
        alone = sum(facts[name]["fit_seconds"] - decomposing * MODELS[name].needs_arima for name in own)
        facts[ENSEMBLE] = {"fit_seconds": decomposing + alone, "weights": weights}

    origins = backtest.split.origins("test", history.horizon)
    tallies = {name: Tally(("mse", "mae")) for name in facts}
    for chunk in origins.chunks(_CELLS_AT_ONCE // (len(history.panel.targets) * history.horizon)):
        forecasts, truth = {name: forecast(chunk) for name, forecast in fitted.items()}, scorer.truth(chunk)
        for name, tally in tallies.items():
            tally.add(combine(forecasts, weights) if name == ENSEMBLE else forecasts[name], truth)
    return {name: {**tally.scores(), "windows": len(origins)} for name, tally in tallies.items()}
