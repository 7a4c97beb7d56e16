"""`fit` and `load`: the library's two doors."""

import logging
import os
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any

from polyrhythm.api.forecaster import Data, Forecaster
from polyrhythm.api.stages import Prepared, check, read_for_training, why_cold
from polyrhythm.catalog import MODELS
from polyrhythm.errors import InputError
from polyrhythm.evaluation.candidates import run_candidate
from polyrhythm.settings import resolve
from polyrhythm.training.fitting import Job, seconds_each

logger = logging.getLogger("polyrhythm")


def fit(
    data: Data,
    horizon: int | None = None,
    time: str | None = None,
    id: str | None = None,
    targets: list[str] | str | None = None,
    models: list[str] | str | None = None,
    time_limit: float | None = None,
    *,
    config: str | Path | None = None,
    start_from: Forecaster | None = None,
    **settings: Any,
) -> Forecaster:
    """Train, score and ensemble the models on `data`, in this process and without MLflow.

    `data` is a DataFrame, a path, an `s3://` URI or a demo's name. Any setting can be given as a keyword or
    in the YAML file `config`. `start_from` is an earlier forecaster to start warm from.
    """
    started = monotonic()
    targets = [targets] if isinstance(targets, str) else targets
    wanted = resolve(
        config,
        horizon=horizon,
        time=time,
        id=id,
        targets=targets,
        models=models,
        time_limit=time_limit,
        **settings,
    )
    if wanted.warm_start and start_from is None:
        raise InputError("`fit` has no champion to start warm from; pass a forecaster as `start_from`.")
    reading, notes = read_for_training(data, wanted), []
    check(reading, wanted)
    if start_from and (reason := why_cold(start_from, reading, wanted)):
        start_from, notes = None, [f"Training started cold, not from the earlier forecaster: {reason}."]
    prepared = Prepared.fit(reading, wanted, start_from)

    networks = sum(MODELS[name].is_network for name in wanted.models)
    job = Job(wanted, seconds_each(wanted.time_limit, monotonic() - started, networks, at_once=1))
    earlier = start_from.scored.models if start_from else {}
    candidates = [
        run_candidate(name, prepared.backtest, prepared.fresh_history, job, earlier.get(name))
        for name in wanted.models
    ]
    forecaster, _ = prepared.conclude(candidates)
    forecaster = replace(forecaster, data=reading, notes=notes + forecaster.notes)
    for note in [*(repair.detail for repair in reading.repairs), *forecaster.notes]:
        logger.warning(note)
    return forecaster


def load(path: str | os.PathLike[str]) -> Forecaster:
    """The forecaster that `Forecaster.save` wrote to `path`."""
    return Forecaster.load(path)
