"""Fitting one model of any kind, bringing it up to date, and sharing out the time limit."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from polyrhythm import storage
from polyrhythm.catalog import MODELS, model_class
from polyrhythm.data.splits import Split
from polyrhythm.decomposition.decomposition import History
from polyrhythm.models.interface import DoesNotFit, Model, Shape
from polyrhythm.settings import Settings, parse
from polyrhythm.training.search import Changes, Trial, search

if TYPE_CHECKING:
    import torch

    from polyrhythm.models.network import Network
    from polyrhythm.training.process_group import ProcessGroup

# Shares of a cold training's steps.
REFIT_EFFORT = 0.25
WARM_EFFORT = 0.04  # the training part has gained only a few rows
WARM_REFIT_EFFORT = 0.1
_STILL_CURRENT = 0.01  # a warm start keeps a solved model until its training part has grown this much
_NETWORKS_SHARE = 0.7  # of the time left; the rest is for the other models, backtests and scoring


@dataclass(frozen=True)
class Job:
    """What a fit needs beside the data."""

    settings: Settings
    seconds: float = math.inf
    checkpoints: str | None = None  # a folder or prefix that no other run or model uses
    report: Callable[[float], None] = lambda progress: None

    @property
    def refit_share(self) -> float:
        return REFIT_EFFORT / (1 + REFIT_EFFORT) if self.settings.refit else 0

    def part(self, start: float, share: float) -> "Job":
        """The job of one stage, with that share of the time and of the progress bar."""
        report = self.report
        return replace(self, seconds=self.seconds * share, report=lambda done: report(start + share * done))


@dataclass
class Fit:
    model: Model
    seconds: float = 0.0
    device: str = "cpu"
    curve: list[dict[str, float]] = field(default_factory=list)
    halves: list[float] = field(default_factory=list)  # the validation error, in two parts that add up
    trials: list[dict[str, Any]] = field(default_factory=list)
    share_done: float = 1.0  # of its steps, where the time limit cut it short

    @property
    def untrained(self) -> bool:
        """Whether validation preferred the starting weights."""
        return bool(self.halves) and sum(self.halves) == self.curve[0]["val_loss"]


def seconds_each(limit: float | None, spent: float, networks: int, at_once: int) -> float:
    """A network's share of the time limit, when `at_once` of them train at the same time."""
    if limit is None:
        return math.inf
    return max(_NETWORKS_SHARE * (limit - spent), 0.1) / math.ceil(max(networks, 1) / at_once)


def shape_of(history: History, split: Split) -> Shape:
    return Shape.of(history, split, history.recipe.periods, history.recipe.metric)


def configure(name: str, shape: Shape, settings: Settings, trial: Changes | None = None) -> Any:
    """The preset, under a search's trial, under the user's own settings."""
    kind = model_class(name)
    preset = kind.preset(settings.preset, shape) if MODELS[name].is_network else {}
    values = preset | (trial or {}) | settings.model_settings.get(name, {})
    return parse(kind.Config, values, within=f"model_settings.{name}.")


def check_model_settings(settings: Settings) -> None:
    """Raise now the InputError that a model's settings or the device would raise in training."""
    roomy = Shape(horizon=1, targets=1, season=1, periods=(), steps=10**6, values=10**6, metric="mse")
    for name in settings.model_settings:
        configure(name, roomy, settings)
    if settings.devices or settings.device not in ("auto", "cpu"):
        from polyrhythm.training.device import choose_device

        choose_device(settings.device, settings.devices or 1)


def fit_model(name: str, history: History, split: Split, job: Job, start_from: Model | None = None) -> Fit:
    """Fit on the training part. `start_from` is a fitted model to take settings and weights from."""
    started, shape, job = time.monotonic(), shape_of(history, split), job.part(0, 1 - job.refit_share)
    if not MODELS[name].is_network:
        if start_from and abs(shape.values / start_from.shape.values - 1) < _STILL_CURRENT:
            return Fit(start_from)
        config = start_from.config if start_from else configure(name, shape, job.settings)
        fit = Fit(_solve(name, config, history, split))
    elif start_from:
        fit = _train(copy.deepcopy(start_from), history, split, job, "warm", WARM_EFFORT)
    else:
        fit = _search(name, history, split, job)
    fit.seconds = time.monotonic() - started
    return fit


def refit_model(name: str, scored: Model, history: History, job: Job, effort: float = REFIT_EFFORT) -> Model:
    """A copy of `scored` that has also learned from the validation and test parts."""
    whole = Split.whole(history.panel)
    if MODELS[name].is_network:
        job = job.part(1 - job.refit_share, job.refit_share)
        return _train(copy.deepcopy(scored), history, whole, job, "refit", effort).model
    return _solve(name, scored.config, history, whole)


def _solve(name: str, config: Any, history: History, split: Split) -> Model:
    model = model_class(name)(config, shape_of(history, split))
    model.fit(history, split)
    return model


def _search(name: str, history: History, split: Split, job: Job) -> Fit:
    """The preset alone or, for `best`, the trial that its search keeps."""
    import torch

    kind, shape, tried = model_class(name), shape_of(history, split), list[Any]()
    choices = kind.search_space(shape) if job.settings.preset == "best" else []
    share = 1 / (1 + sum(map(len, choices)))

    @cache
    def ridge() -> np.ndarray:
        return _solve("ridge", configure("ridge", shape, job.settings), history, split).arrays()["weights"]

    def attempt(changes: Changes, seconds: float) -> Trial[Fit] | None:
        if (config := configure(name, shape, job.settings, changes)) in tried:
            return None
        torch.manual_seed(job.settings.seed)
        network, number = kind(config, shape), len(tried)
        if network.lookback > split.train.max():
            raise DoesNotFit(f"its lookback of {network.lookback} is longer than the training part")
        tried.append(config)
        network.start(ridge)
        part = replace(job.part(number * share, share), seconds=seconds)
        fit = _train(network, history, split, part, f"trial-{number}", effort=1)
        return Trial(changes, fit, fit.halves)

    kept, trials = search(choices, attempt, job.seconds)
    kept.fitted.trials = [
        {
            "settings": each.changes,
            "val_loss": sum(each.halves),
            "seconds": each.fitted.seconds,
            "kept": each is kept,
        }
        for each in trials
        if choices
    ]
    return kept.fitted


def _train(network: Any, history: History, split: Split, job: Job, stage: str, effort: float) -> Fit:
    from polyrhythm.training.checkpoints import Checkpoint
    from polyrhythm.training.device import choose_device
    from polyrhythm.training.loop import Training
    from polyrhythm.training.process_group import run_in_group

    settings, checkpoint = job.settings, None
    if job.checkpoints:
        checkpoint = Checkpoint(
            storage.join(job.checkpoints, f"{stage}.safetensors"), settings.checkpoint_seconds
        )

    def train(group: "ProcessGroup", device: "torch.device") -> Fit:
        training = Training(network.to(device), history, split, settings.seed, effort, group)
        state = training.run(max(job.seconds, 1e-3), checkpoint, job.report)
        done = state.step / training.steps if state.progress >= 1 else 1.0
        return Fit(network.cpu(), state.seconds, device.type, state.curve, state.halves, share_done=done)

    device = choose_device(settings.device, settings.devices or 1)
    network.cpu()  # a group's members each take a copy to their own device
    fit = run_in_group(train, settings.devices or 1, device)
    fit.model = cast("Network", fit.model).to(device)
    return fit
