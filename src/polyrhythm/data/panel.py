"""The Panel: items × targets × time, on one calendar."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from polyrhythm.data.calendar import Calendar


@dataclass(frozen=True)
class Panel:
    """Items laid end to end, each on an unbroken run of the calendar's steps.

    Item i owns rows `offsets[i]:offsets[i + 1]`, and its first row is at tick `starts[i]`. An item's first
    and last rows each hold at least one observed value. Gaps are filled from earlier rows only, so a value
    stays NaN until its series has been observed once.
    """

    calendar: Calendar
    items: tuple[str, ...]
    targets: tuple[str, ...]
    starts: np.ndarray  # int64 [item]
    offsets: np.ndarray  # int64 [item + 1]
    values: np.ndarray  # float64 [row, target]
    observed: np.ndarray  # bool [row, target]: False where the value was filled in
    covariate_names: tuple[str, ...]
    covariates: np.ndarray  # float64 [row, covariate], carried forward over gaps
    future_covariates: np.ndarray  # float64 [item, step after the item's end, covariate], NaN if not given

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @cached_property
    def ends(self) -> np.ndarray:
        """The tick after each item's last row."""
        return self.starts + self.lengths

    @cached_property
    def ticks(self) -> np.ndarray:
        """The tick of every row."""
        return np.arange(self.offsets[-1]) + np.repeat(self.starts - self.offsets[:-1], self.lengths)

    def rows(self, item: int) -> slice:
        return slice(int(self.offsets[item]), int(self.offsets[item + 1]))

    def select(self, items: np.ndarray) -> Self:
        """The panel of the items at these indices."""
        rows = np.concatenate([np.arange(self.offsets[i], self.offsets[i + 1]) for i in items])
        return replace(
            self,
            items=tuple(self.items[i] for i in items),
            starts=self.starts[items],
            offsets=np.concatenate([[0], np.cumsum(self.lengths[items])]),
            values=self.values[rows],
            observed=self.observed[rows],
            covariates=self.covariates[rows],
            future_covariates=self.future_covariates[items],
        )
