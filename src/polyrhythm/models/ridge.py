"""One linear map from a window to the horizon, shared by all series and solved in closed form."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import linalg

from polyrhythm.data.splits import Split
from polyrhythm.data.windows import Origins, Tape, windows
from polyrhythm.decomposition.decomposition import History
from polyrhythm.decomposition.scaling import Scaled
from polyrhythm.models.direct import Direct
from polyrhythm.models.interface import DoesNotFit, Predictor, Shape
from polyrhythm.settings import Strict

Anchor = Literal["mean", "last"]

_PENALTIES = (1e-3, 1e-2, 0.1, 0.3, 1.0, 3.0, 10.0)
_CHUNK = 4096
_GAP_PASSES = 6


class RidgeConfig(Strict):
    lookback: int | None = Field(None, ge=1, description="The input's length.")
    anchor: Anchor | None = Field(None, description="What is taken from each window, and shrunk towards.")
    penalty: float | None = Field(None, gt=0, description="The ridge penalty for each window.")
    windows: int = Field(60_000, ge=1, description="The most training windows; more are thinned evenly.")


class Ridge(Direct):
    Config = RidgeConfig
    config: RidgeConfig
    weights: np.ndarray  # [lookback + 1, horizon], on the window less its last value; the last row is a bias

    def fit(self, history: Scaled, split: Split) -> None:
        config, best = self.config, np.inf
        for lookback in [config.lookback] if config.lookback else _lookbacks(self.shape):
            training = _Windows.of(
                history, lookback, np.full_like(split.train, lookback), split.train, config.windows
            )
            if not len(training.at):
                continue
            validation = _Windows.of(history, lookback, np.maximum(split.train, 1), split.validation, _CHUNK)
            moments = _Moments.of(training, robust=self.shape.metric != "mse")
            anchors: list[Anchor] = [config.anchor] if config.anchor else ["mean", "last"]
            for anchor, penalty in product(anchors, [config.penalty] if config.penalty else _PENALTIES):
                error = validation.error(moments.solve(anchor, penalty), squared=self.shape.metric == "mse")
                if error < best:
                    best, chosen = error, (training, moments, anchor, penalty)
        if best == np.inf:
            raise DoesNotFit(
                f"no series has a whole window and horizon in its {split.train.max()} training steps"
            )
        training, moments, anchor, penalty = chosen
        self.weights = moments.solve(anchor, penalty)
        # Filled-in values must not count. Standing the model's own forecast in for them, again and again,
        # converges to the fit that leaves them out.
        for _ in range(_GAP_PASSES * moments.has_gaps):
            self.weights = moments.with_gaps_from(training, self.weights).solve(anchor, penalty)
        self.config = config.model_copy(
            update={"lookback": training.lookback, "anchor": anchor, "penalty": penalty}
        )

    def predictor(self, history: Scaled | History) -> Predictor:
        lookback = len(self.weights) - 1
        tape = Tape(history.panel.lengths, len(history.panel.targets), lookback, 0)
        values = tape.lay(history.values, repeat_edges=True)

        def predict(origins: Origins) -> np.ndarray:
            past = windows(values, tape.positions(origins).ravel() - lookback, lookback)
            return (_inputs(past) @ self.weights + past[:, -1:]).reshape(len(origins), tape.targets, -1)

        return predict

    def arrays(self) -> dict[str, np.ndarray]:
        return {"weights": self.weights}


def _lookbacks(shape: Shape) -> list[int]:
    short = max(shape.horizon, 2 * shape.season if shape.season <= 48 else shape.season, 4)
    wanted = (short, 2 * short, round(3.5 * short), round(7.5 * short))
    return sorted({max(min(length, 1024, shape.longest_lookback), 1) for length in wanted})


def _inputs(past: np.ndarray) -> np.ndarray:
    inputs = np.ones((len(past), past.shape[1] + 1))
    np.subtract(past, past[:, -1:], out=inputs[:, :-1])
    return inputs


@dataclass(frozen=True)
class _Windows:
    values: np.ndarray
    observed: np.ndarray
    at: np.ndarray
    lookback: int
    horizon: int

    @classmethod
    def of(cls, history: Scaled, lookback: int, first: np.ndarray, end: np.ndarray, most: int) -> "_Windows":
        """Windows with origins from step `first` whose horizon ends by step `end`."""
        panel, targets = history.panel, len(history.panel.targets)
        tape = Tape(panel.lengths, targets, lookback, history.horizon)
        first = np.maximum(first[:, None], history.first + np.minimum(first, lookback)[:, None])
        series = Origins.between(first.ravel(), np.repeat(end - history.horizon, targets), most)
        at = tape.position(series.item // targets, series.item % targets, series.step)
        laid = tape.lay(history.values, repeat_edges=True), tape.lay(panel.observed, repeat_edges=False)
        return cls(*laid, at, lookback, history.horizon)

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Inputs, targets (zero where filled in) and observed flags, a chunk at a time."""
        for at in np.array_split(self.at, len(self.at) // (_CHUNK + 1) + 1):
            past = windows(self.values, at - self.lookback, self.lookback)
            observed = windows(self.observed, at, self.horizon)
            yield _inputs(past), (windows(self.values, at, self.horizon) - past[:, -1:]) * observed, observed

    def error(self, weights: np.ndarray, *, squared: bool) -> float:
        return sum(float(np.sum(np.abs((x @ weights - y) * seen) ** (1 + squared))) for x, y, seen in self)


@dataclass(frozen=True)
class _Moments:
    """XᵀX and XᵀY of windows less their last value. Every anchor and penalty is solved from these."""

    xx: np.ndarray
    xy: np.ndarray
    unit: float
    robust: bool
    has_gaps: bool

    @classmethod
    def of(cls, training: _Windows, *, robust: bool) -> "_Moments":
        xx, xy = np.zeros((training.lookback + 1,) * 2), np.zeros((training.lookback + 1, training.horizon))
        has_gaps = False
        for x, y, observed in training:
            weight = _root_weights(x, robust)
            x, y = x * weight, y * weight
            xx += x.T @ x
            xy += x.T @ y
            has_gaps |= not observed.all()
        return cls(xx, xy, xx[-1, -1], robust, has_gaps)

    def with_gaps_from(self, training: _Windows, weights: np.ndarray) -> "_Moments":
        xy = self.xy.copy()
        for x, _, observed in training:
            x, gaps = x[some := ~observed.all(axis=1)], ~observed[some]
            x = x * _root_weights(x, self.robust)
            xy += x.T @ (x @ weights * gaps)
        return _Moments(self.xx, xy, self.unit, self.robust, self.has_gaps)

    def solve(self, anchor: Anchor, penalty: float) -> np.ndarray:
        """Weights shrunk towards those of the anchor's own forecast: the window's mean, or its last value."""
        lookback = len(self.xx) - 1
        prior = np.append(np.full(lookback, (anchor == "mean") / lookback), 0)
        # The last value's weight is implied: minus the sum of the others. It is penalised like the rest.
        norm = np.eye(lookback + 1)
        norm[:lookback, :lookback] += 1
        system = self.xx + penalty * self.unit * norm
        change = linalg.cho_solve(linalg.cho_factor(system), self.xy - (self.xx @ prior)[:, None])
        return np.ascontiguousarray(prior[:, None] + change)


def _root_weights(x: np.ndarray, robust: bool) -> np.ndarray:
    """Under an absolute metric a wild window should count as its size, not as its size squared."""
    if not robust:
        return np.ones((len(x), 1))
    return (np.abs(np.diff(x[:, :-1], prepend=x[:, :1])).mean(axis=1, keepdims=True) + 1) ** -0.5
