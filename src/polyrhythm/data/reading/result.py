"""What reading gives back: the panel, how the table was read, and what was repaired."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from polyrhythm.data.calendar import Calendar
from polyrhythm.data.panel import Panel


class Layout(BaseModel):
    """How a table was read. A model keeps it, so that later history is read the same way."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    time: list[str]
    id: str | None = None
    targets: list[str]
    covariates: list[str] = []
    calendar: Calendar

    @property
    def columns(self) -> list[str]:
        """The user's columns that reading needs."""
        return [*([self.id] if self.id else []), *self.time, *self.targets, *self.covariates]


class Repair(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: str
    count: int
    detail: str


@dataclass(frozen=True)
class Reading:
    panel: Panel
    layout: Layout
    repairs: list[Repair]
    name: str
    digest: str  # SHA-256 of the content
    ignored: tuple[str, ...] = ()  # columns that play no part


def describe(reading: Reading) -> dict[str, Any]:
    """A summary for people and for MLflow, ready for JSON."""
    panel, layout = reading.panel, reading.layout
    span = panel.calendar.timestamps(np.array([panel.starts.min(), panel.ends.max() - 1]))
    start, end = (time.isoformat() if panel.calendar.dated else str(time) for time in span)
    counts = panel.observed.sum(axis=0)
    means = np.sum(panel.values / np.maximum(counts, 1), axis=0, where=panel.observed)
    return {
        "items": len(panel.items),
        "targets": list(panel.targets),
        "frequency": panel.calendar.frequency,
        "start": start,
        "end": end,
        "steps": int(panel.lengths.max()),
        "means": {
            target: float(mean) if count else None
            for target, mean, count in zip(panel.targets, means, counts, strict=True)
        },
        "repairs": [repair.model_dump() for repair in reading.repairs],
        "time": layout.time,
        "id": layout.id,
        "timezone": panel.calendar.timezone,
        "covariates": layout.covariates,
        "ignored": list(reading.ignored),
    }
