"""One linear map from a window to the horizon, shared by all series and solved in closed form."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, get_args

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

_PENALTIES = (1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0)
_NEAR = 0.025  # of an absolute error, and twice that of a squared one
_LONGEST_LOOKBACK = 1024
_CHUNK = 4096
_GAP_PASSES = 6


class Member(Strict):
    lookback: int
    anchor: Anchor
    penalty: float


class RidgeConfig(Strict):
    lookback: int | None = Field(
        default=None, ge=1, description="The input's length; several are tried by default."
    )
    anchor: Anchor | None = Field(
        default=None, description="What is taken from each window, and shrunk towards."
    )
    penalty: float | None = Field(default=None, gt=0, description="The ridge penalty for each window.")
    windows: int = Field(
        default=60_000, ge=1, description="The most training windows; more are thinned evenly."
    )
    members: tuple[Member, ...] = Field(
        default=(), description="The solutions averaged; validation fills this in."
    )


class Ridge(Direct):
    """Validation cannot tell close solutions apart, so all that come near the best are averaged into one."""

    Config = RidgeConfig
    config: RidgeConfig
    weights: np.ndarray  # [lookback + 1, horizon], on the window less its last value; the last row is a bias

    def fit(self, history: Scaled, split: Split) -> None:
        config, squared = self.config, self.shape.metric == "mse"
        lookbacks = [member.lookback for member in config.members] or [config.lookback or 0]
        solved: list[tuple[float, Member, np.ndarray]] = []
        for lookback in sorted(set(lookbacks)) if all(lookbacks) else _lookbacks(self.shape):
            training = _Windows.of(
                history, lookback, np.full_like(split.train, lookback), split.train, config.windows
            )
            if not len(training.at):
                continue
            moments = _Moments.of(training, robust=not squared)
            validation = _Windows.of(history, lookback, np.maximum(split.train, 1), split.validation, _CHUNK)
            for rivals in self._rivals(lookback):
                errors = [0.0]  # members that were chosen earlier need no validating
                if not config.members:
                    errors = validation.errors([moments.solve(each) for each in rivals], squared=squared)
                best = rivals[int(np.argmin(errors))]
                solved.append((min(errors), best, moments.solve_without_gaps(best, training)))
        if not solved:
            raise DoesNotFit(f"no series has a window and a horizon in {split.train.max()} training steps")
        limit = min(error for error, _, _ in solved) * (1 + _NEAR * (1 + squared))
        kept = {member: weights for error, member, weights in solved if error <= limit}
        longest = max(map(len, kept.values()))
        self.weights = np.mean(
            [np.pad(each, ((longest - len(each), 0), (0, 0))) for each in kept.values()], axis=0
        )
        self.config = config.model_copy(update={"members": tuple(kept)})

    def _rivals(self, lookback: int) -> list[list[Member]]:
        """Groups, of which validation keeps one member each."""
        config = self.config
        if config.members:
            return [[member] for member in config.members if member.lookback == lookback]
        penalties = [config.penalty] if config.penalty else _PENALTIES
        return [
            [Member(lookback=lookback, anchor=anchor, penalty=penalty) for penalty in penalties]
            for anchor in ([config.anchor] if config.anchor else get_args(Anchor))
        ]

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
    short = min(short, _LONGEST_LOOKBACK // 3)  # a long horizon also gains from a mix of lengths
    wanted = (short, 2 * short, round(3.5 * short), round(7.5 * short))
    return sorted({max(min(length, _LONGEST_LOOKBACK, shape.longest_lookback), 1) for length in wanted})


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
        first = np.where(history.scaling.known, first, end[:, None])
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

    def errors(self, solutions: list[np.ndarray], *, squared: bool) -> list[float]:
        total = np.zeros(len(solutions))
        for x, y, observed in self:
            total += [np.sum(np.abs((x @ weights - y) * observed) ** (1 + squared)) for weights in solutions]
        return total.tolist()


@dataclass(frozen=True)
class _Moments:
    """XᵀX and XᵀY of windows less their last value. Every anchor and penalty is solved from these."""

    xx: np.ndarray
    xy: np.ndarray
    robust: bool
    gapped: np.ndarray  # the windows whose horizon has a filled-in value

    @classmethod
    def of(cls, training: _Windows, *, robust: bool) -> "_Moments":
        xx, xy = np.zeros((training.lookback + 1,) * 2), np.zeros((training.lookback + 1, training.horizon))
        whole = []
        for x, y, observed in training:
            if robust:
                x, y = x * (weight := _root_weights(x)), y * weight
            xx += x.T @ x
            xy += x.T @ y
            whole.append(observed.all(axis=1))
        return cls(xx, xy, robust, training.at[~np.concatenate(whole)])

    def solve_without_gaps(self, member: Member, training: _Windows) -> np.ndarray:
        """Filled-in values must not count. With the fit's own forecasts standing in for them, repeated
        solving converges to the fit that leaves them out."""
        weights = self.solve(member)
        for _ in range(_GAP_PASSES if len(self.gapped) else 0):
            xy = self.xy.copy()
            for x, _, observed in replace(training, at=self.gapped):
                x = x * _root_weights(x) if self.robust else x
                xy += x.T @ (x @ weights * ~observed)
            weights = replace(self, xy=xy).solve(member)
        return weights

    def solve(self, member: Member) -> np.ndarray:
        """Weights shrunk towards those of the anchor's own forecast: the window's mean, or its last value."""
        lookback = len(self.xx) - 1
        prior = np.append(np.full(lookback, (member.anchor == "mean") / lookback), 0)
        # The last value's weight is implied: minus the sum of the others. It is penalised like the rest.
        norm = np.eye(lookback + 1)
        norm[: lookback - 1, : lookback - 1] += 1
        system = self.xx + member.penalty * self.xx[-1, -1] * norm
        change = linalg.cho_solve(linalg.cho_factor(system), self.xy - (self.xx @ prior)[:, None])
        return np.ascontiguousarray(prior[:, None] + change)


def _root_weights(x: np.ndarray) -> np.ndarray:
    """Under an absolute metric a wild window should count as its size, not as its size squared."""
    return (np.abs(np.diff(x[:, :-1], prepend=x[:, :1])).mean(axis=1, keepdims=True) + 1) ** -0.5
