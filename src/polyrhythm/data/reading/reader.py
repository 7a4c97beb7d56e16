"""Read a clean table into a Panel."""

import hashlib
import os
from pathlib import Path

import numpy as np
import pandas as pd

from polyrhythm.data.calendar import DAY, Calendar
from polyrhythm.data.demo import demo
from polyrhythm.data.options import ReadOptions
from polyrhythm.data.panel import Panel
from polyrhythm.data.reading.result import Layout, Reading
from polyrhythm.errors import InputError, suggest


def read(
    source: str | os.PathLike | pd.DataFrame,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    layout: Layout | None = None,
    *,
    as_is: bool = False,
) -> Reading:
    if isinstance(source, pd.DataFrame):
        frame, name = source.reset_index(drop=isinstance(source.index, pd.RangeIndex)), "data"
    elif str(source).startswith("demo:"):
        frame, name = demo(str(source)), str(source).replace(":", "-")
    elif not (path := Path(source)).exists():
        raise InputError(f"{path} does not exist; check the path.")
    else:
        name = path.name.split(".")[0]
        frame = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, dtype=str)
    digest = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest()
    names = list(frame.columns)
    if layout:
        time, id_, targets = layout.time[0], layout.id, layout.targets
    else:
        words = ("date", "time", "ds", "month")
        time = options.time or next(n for n in names if any(word in n.lower() for word in words))
        id_ = options.id or next((n for n in names if n.endswith(("_id", "_code"))), None)
        numeric = [n for n in names if pd.to_numeric(frame[n].head(50), errors="coerce").notna().any()]
        targets = options.targets or [n for n in numeric if n not in (time, id_)]
    for column in (time, *targets):
        if column not in names:
            raise InputError(f'There is no column "{column}"; {suggest(column, names)}')
    stamps = pd.DatetimeIndex(pd.to_datetime(frame[time])).as_unit("us").tz_localize(None)
    stride = int(np.median(np.diff(np.unique(stamps.asi8)))) if not layout else 1
    calendar = Calendar(kind="even", stride=stride, phase=int(stamps.asi8[0] % stride))
    if stride >= 28 * DAY:
        calendar = Calendar(kind="monthly", days=(1,))
    layout = layout or Layout(time=[time], id=id_, targets=targets, calendar=calendar)
    ticks = layout.calendar.nearest(stamps.asi8)
    values = frame[targets].apply(pd.to_numeric, errors="coerce").astype(float)
    values.index = ticks[0] + np.arange(len(ticks)) if as_is else ticks
    parts = {}
    for item, part in values.groupby(frame[id_].astype(str).to_numpy() if id_ else ["series"] * len(frame)):
        part = part.dropna(how="all").groupby(level=0).mean()
        parts[str(item)] = part.reindex(range(part.index[0], part.index[-1] + 1))
    rows = sum(map(len, parts.values()))
    panel = Panel(
        calendar=layout.calendar,
        items=tuple(parts),
        targets=tuple(targets),
        starts=np.array([part.index[0] for part in parts.values()]),
        offsets=np.cumsum([0, *map(len, parts.values())]),
        values=np.concatenate([part.ffill().to_numpy() for part in parts.values()]),
        observed=np.concatenate([part.notna().to_numpy() for part in parts.values()]),
        covariate_names=(),
        covariates=np.empty((rows, 0)),
        future_covariates=np.empty((len(parts), 0, 0)),
    )
    return Reading(panel, layout, [], name, digest)
