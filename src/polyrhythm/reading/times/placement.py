"""Give each row its tick on the calendar."""

import numpy as np
import pandas as pd

from polyrhythm.data.calendar import DAY, MONTH_END, WEEK, Calendar, weekday
from polyrhythm.errors import InputError
from polyrhythm.reading.result import Placement, Repairs
from polyrhythm.reading.table.cells import Table, counted
from polyrhythm.reading.times.parse import Times


def place(
    table: Table,
    times: Times,
    written: np.ndarray,
    calendar: Calendar,
    placement: Placement,
    repairs: Repairs,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's tick, and whether to keep the row. `written` is the times before any change of zone."""
    if times.dated != calendar.dated:
        found, trained = ("dates", "step numbers") if times.dated else ("step numbers", "dates")
        raise InputError(
            f"{table.where} has {found} and the model was trained on {trained}; give it {trained}."
        )
    values = times.utc if calendar.elapsed and times.utc is not None else times.wall
    ticks, moved = _ticks(values, calendar, placement)
    keep = np.ones(len(ticks), dtype=bool)
    if not moved.any():
        return ticks, keep

    def first(rows: np.ndarray) -> str:
        time = written[rows.argmax()]
        return f"{pd.Timestamp(time, unit='us') if calendar.dated else time} at {table.at(rows.argmax())}"

    if placement == "exact":
        # Local midnights with summer's offset are the same days as those with winter's.
        ticks, still_moved = _ticks(written, calendar, placement)
        if not calendar.elapsed and not still_moved.any():
            return ticks, keep
        nearest = calendar.timestamps(calendar.nearest(values[moved][:1]))[0]
        raise InputError(
            f"{table.where} has {first(moved)}, which is not on the model's calendar (frequency "
            f"{calendar.frequency}, nearest step {nearest}); correct the time, or train on data like this."
        )
    if calendar.kind == "open":
        keep = ~moved | np.isin(weekday(values // DAY), calendar.weekdays)
        repairs.note(
            "closed_days",
            (~keep).sum(),
            f"Left out {counted((~keep).sum(), 'row')} on days that are otherwise closed (first: "
            f"{first(~keep)}); set `frequency` to keep every day.",
        )
    if (moved := moved & keep).any():
        how = "onto the nearest steps" if placement == "nearest" else "into steps"
        detail = (
            f"Moved {counted(moved.sum(), 'time')} {how} of {calendar.frequency} (first: {first(moved)})."
        )
        repairs.note("moved_times", moved.sum(), detail)
    if not keep.any():
        raise InputError(f"{table.where} has rows only on days outside its calendar; check `frequency`.")
    return ticks, keep


def _ticks(values: np.ndarray, calendar: Calendar, placement: Placement) -> tuple[np.ndarray, np.ndarray]:
    """The ticks, and whether each is at another time than its row."""
    rows, distinct = (slice(None), values) if calendar.kind in ("steps", "even") else pd.factorize(values)
    ticks = calendar.nearest(distinct)
    if placement == "within":
        # As in pandas, weeks and month ends are named for their last day and other steps for their start.
        if calendar.days[-1:] == (MONTH_END,) or (calendar.kind == "even" and calendar.stride % WEEK == 0):
            ticks += calendar.times(ticks) < distinct // DAY * DAY
        else:
            ticks -= calendar.times(ticks) > distinct
    return ticks[rows], (calendar.times(ticks) != distinct)[rows]
