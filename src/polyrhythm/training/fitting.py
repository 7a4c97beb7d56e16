"""Fitting one model of any kind, bringing it up to date, and sharing out the time limit."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from polyrhythm import storage
from polyrhythm.catalog import MODELS, model_class
from polyrhythm.data.splits import Split
from polyrhythm.decomposition.decomposition import History
from polyrhythm.models.interface import DoesNotFit, Model, Shape
from polyrhythm.settings import Settings, parse

if TYPE_CHECKING:
    from polyrhythm.training.loop import State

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


@dataclass
class Fit:
    model: Model
    seconds: float = 0.0
    device: str = "cpu"
    curve: list[dict[str, float]] = field(default_factory=list)
    trials: list[dict[str, Any]] = field(default_factory=list)
    share_done: float = 1.0  # of its steps, where the time limit cut it short


def seconds_each(limit: float | None, spent: float, networks: int, at_once: int) -> float:
    """A network's share of the time limit, when `at_once` of them train at the same time."""
    if limit is None:
        return math.inf
    return max(_NETWORKS_SHARE * (limit - spent), 0.1) / math.ceil(max(networks, 1) / at_once)


def shape_of(history: History, split: Split) -> Shape:
    return Shape.of(history, split, history.recipe.periods, history.recipe.metric)


def configure(name: str, shape: Shape, settings: Settings, trial: dict[str, Any] | None = None) -> Any:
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
    if settings.device not in ("auto", "cpu"):
        from polyrhythm.training.device import choose_device

        choose_device(settings.device)


def fit_model(name: str, history: History, split: Split, job: Job, start_from: Model | None = None) -> Fit:
    """Fit on the training part. `start_from` is a fitted model to take settings and weights from."""
    started, shape = time.monotonic(), shape_of(history, split)
    if not MODELS[name].is_network:
        if start_from and abs(shape.values / start_from.shape.values - 1) < _STILL_CURRENT:
            return Fit(start_from)
        config = start_from.config if start_from else configure(name, shape, job.settings)
        fit = Fit(_solve(name, config, history, split))
    elif start_from:
        fit = _continue(
            start_from, history, split, job, "warm", WARM_EFFORT, job.seconds * (1 - job.refit_share)
        )
    else:
        fit = _search(name, history, split, job)
    fit.seconds = time.monotonic() - started
    return fit


def refit_model(name: str, scored: Model, history: History, job: Job, effort: float = REFIT_EFFORT) -> Model:
    """A copy of `scored` that has also learned from the validation and test parts."""
    whole = Split.whole(history.panel)
    if MODELS[name].is_network:
        return _continue(scored, history, whole, job, "refit", effort, job.seconds * job.refit_share).model
    return _solve(name, scored.config, history, whole)


def _solve(name: str, config: Any, history: History, split: Split) -> Model:
    model = model_class(name)(config, shape_of(history, split))
    model.fit(history, split)
    return model


def _search(name: str, history: History, split: Split, job: Job) -> Fit:
    """The preset alone or, for `best`, one choice after another, each kept if validation improves."""
    import torch

    kind, shape, settings = model_class(name), shape_of(history, split), job.settings
    choices: list[list[dict[str, Any]]] = [[{}]]
    if settings.preset == "best":
        choices += kind.search_space(shape)
    planned = sum(map(len, choices))
    budget, started = job.seconds * (1 - job.refit_share), time.monotonic()
    best: tuple[float, Fit, dict[str, Any]] | None = None
    tried, trials = [], list[dict[str, Any]]()
    for alternatives in choices:
        kept = best[2] if best else {}
        for trial in (kept | alternative for alternative in alternatives):
            config, spent = configure(name, shape, settings, trial), time.monotonic() - started
            if config in tried or (trials and budget - spent < spent / len(trials)):
                continue
            torch.manual_seed(settings.seed)
            network, done = kind(config, shape), len(trials)
            if network.lookback > split.train.max():
                raise DoesNotFit(f"its lookback of {network.lookback} is longer than the training part")
            network.start(history, split)
            span = (done / planned * (1 - job.refit_share), (1 - job.refit_share) / planned)
            fit, state = _train(network, history, split, job, f"trial-{done}", 1, budget - spent, span)
            error = state.best if state.best is not None else math.inf
            tried.append(config)
            trials.append({"settings": trial, "val_loss": error, "seconds": state.seconds})
            if best is None or error < best[0]:
                best = (error, fit, trial)
    assert best is not None
    best[1].trials = trials if planned > 1 else []
    return best[1]


def _continue(
    model: Model, history: History, split: Split, job: Job, stage: str, effort: float, seconds: float
) -> Fit:
    span = (1 - job.refit_share, job.refit_share) if stage == "refit" else (0, 1 - job.refit_share)
    return _train(copy.deepcopy(model), history, split, job, stage, effort, seconds, span)[0]


def _train(
    network: Any,
    history: History,
    split: Split,
    job: Job,
    stage: str,
    effort: float,
    seconds: float,
    span: tuple[float, float],
) -> tuple[Fit, "State"]:
    """`span` is where this stage starts on the job's progress bar, and how much of the bar it takes."""
    from polyrhythm.training.checkpoints import Checkpoint
    from polyrhythm.training.device import choose_device
    from polyrhythm.training.loop import Training

    device, checkpoint = choose_device(job.settings.device), None
    if job.checkpoints:
        checkpoint = Checkpoint(
            storage.join(job.checkpoints, f"{stage}.safetensors"), job.settings.checkpoint_seconds
        )
    training = Training(network.to(device), history, split, job.settings.seed, effort)
    state = training.run(
        max(seconds, 1e-3), checkpoint, lambda progress: job.report(span[0] + span[1] * progress)
    )
    done = state.step / training.steps if state.progress >= 1 else 1.0
    return Fit(network, device=device.type, curve=state.curve, share_done=done), state
