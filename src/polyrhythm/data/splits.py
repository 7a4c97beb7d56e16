"""Time split into training, validation and test, in that order."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from polyrhythm.data.panel import Panel
from polyrhythm.data.windows import Origins
from polyrhythm.errors import InputError

SHORTEST_TRAINING = 4
PROTOCOLS = ("ett-hour", "ett-minute", "70-10-20")


@dataclass(frozen=True)
class Split:
    """The step at which each part ends, for each item.

    0                    train      validation         test
    |---------------------|-----------|-----------------|
                          o o o o[----]                      origins whose horizon fits in the part
    """

    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray

    @classmethod
    def whole(cls, panel: Panel) -> Self:
        """Everything is training data."""
        return cls(panel.lengths, panel.lengths, panel.lengths)

    def origins(self, part: str, horizon: int, most: int | None = None) -> Origins:
        first, end = (self.train, self.validation) if part == "validation" else (self.validation, self.test)
        scorable = self.train >= SHORTEST_TRAINING
        return Origins.between(first, np.where(scorable, end - horizon, -1), most)

    def halves(self, errors: np.ndarray, origins: Origins, horizon: int) -> np.ndarray:
        """`errors` [origin, …] of validation, summed over its earlier origins and over its later ones."""
        span = (self.validation - self.train - horizon + 1)[origins.item]
        early = 2 * (origins.step - self.train[origins.item]) < span
        return np.stack([errors[early].sum(axis=0), errors[~early].sum(axis=0)])


def gains(halves: Iterable[float], before: Iterable[float], margin: float = 0) -> bool:
    """One episode can decide a total, so a gain must show in both halves of validation."""
    pairs = list(zip(halves, before, strict=True))
    return any(new < old for new, old in pairs) and all(new <= (1 - margin) * old for new, old in pairs)


def split_by_shares(panel: Panel, horizon: int, validation: float, test: float) -> Split:
    """Cut every item at the same two dates, so that no item trains on a day on which another is scored.

    Items that mostly do not overlap in time (the M4 series) have no such dates, and each is cut on its own.
    Shares are of the steps that hold a value, so that a long gap cannot swallow a part.
    """
    rows = np.flatnonzero(panel.observed.any(axis=1))
    bounds = np.searchsorted(rows, panel.offsets)
    counts = np.diff(bounds)
    long_enough = _supports(counts, horizon, validation, test)
    if not long_enough.any():
        longest = counts.max(keepdims=True)
        horizons = np.arange(1, longest[0] // 3 + 1)
        most = int(_supports(longest, horizons, validation, test).sum())
        remedy = f"use a horizon of at most {most}, or more history" if most else "give at least 6 steps"
        raise InputError(
            f"A horizon of {horizon} is more than {longest[0]} steps of history can train, validate and "
            f"test; {remedy}."
        )

    held_validation, held_test = _held_out(np.median(counts[long_enough]), horizon, validation, test)
    dates = np.unique(panel.ticks[rows])[[-held_test - held_validation, -held_test]]
    train, before_test = (np.clip(date - panel.starts, 0, panel.lengths) for date in dates)
    scored = (train >= max(horizon, SHORTEST_TRAINING)) & (panel.lengths - before_test >= horizon)
    if 2 * scored.sum() < long_enough.sum():
        held_validation, held_test = _held_out(counts, horizon, validation, test)
        train, before_test = (
            np.where(
                long_enough, rows[bounds[1:] - np.minimum(held, counts)] - panel.offsets[:-1], panel.lengths
            )
            for held in (held_test + held_validation, held_test)
        )
    return Split(train, before_test, panel.lengths)


def split_by_protocol(panel: Panel, protocol: str, horizon: int) -> Split:
    """The fixed splits of the long-horizon literature."""
    rows = panel.lengths
    if protocol == "70-10-20":
        split = Split((rows * 0.7).astype(np.int64), rows - (rows * 0.2).astype(np.int64), rows)
    else:
        month = {"ett-hour": 720, "ett-minute": 2880}[protocol]
        if rows.min() < 20 * month:
            raise InputError(
                f"The split {protocol} needs {20 * month:,} rows and the data has {rows.min():,}; "
                "use --split 70-10-20."
            )
        split = Split(*(np.full(len(rows), months * month) for months in (12, 16, 20)))
    if (most := int((split.validation - split.train).max())) < horizon:
        raise InputError(
            f"A horizon of {horizon} does not fit in the validation part of {protocol}; use at most {most}."
        )
    return split


def _held_out(lengths: Any, horizon: Any, validation: float, test: float) -> tuple[np.ndarray, np.ndarray]:
    # Choices made on one or two horizons are erratic, so short data gives validation up to twice its share.
    wanted = np.clip(3 * horizon, validation * lengths, 2 * validation * lengths)
    return np.maximum(wanted.astype(np.int64), horizon), np.maximum(
        (test * lengths).astype(np.int64), horizon
    )


def _supports(lengths: np.ndarray, horizon: Any, validation: float, test: float) -> np.ndarray:
    return lengths - sum(_held_out(lengths, horizon, validation, test)) >= np.maximum(
        horizon, SHORTEST_TRAINING
    )
