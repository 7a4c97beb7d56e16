"""Every published forecast, kept as one Parquet file for each origin."""

import re
import tempfile
from pathlib import Path

import pandas as pd
import pyarrow as pa

from polyrhythm import formats, storage
from polyrhythm.evaluation.forecast import Forecast

_FILE = re.compile(r"origin-(-?\d+)(?:T(\d+)Z?)?\.parquet")


def record(location: str, forecast: Forecast, levels: list[float], version: int) -> None:
    """Keep a forecast. A rerun replaces its own items' rows, in one move, and leaves other items' rows."""
    panel, table = forecast.inputs.panel, forecast.table(levels, for_monitoring=True)
    last = pd.Series(panel.calendar.timestamps(panel.ends - 1), panel.items)
    table = table.assign(origin=last[table["item_id"]].array, version=version, issued=pd.Timestamp.now("UTC"))
    file = storage.join(location, _name(last.max()))
    if storage.size(file) is not None:
        earlier = _read(file)
        series = ["item_id", "target"]
        replaced = pd.MultiIndex.from_frame(earlier[series]).isin(pd.MultiIndex.from_frame(table[series]))
        if not replaced.all():
            table = pd.concat([earlier[~replaced], table], ignore_index=True)
    with tempfile.TemporaryDirectory() as folder:
        formats.write_table(
            path := Path(folder, "day.parquet"), "history", pa.Table.from_pandas(table, preserve_index=False)
        )
        storage.upload(path, file)


def read_history(location: str, latest: int | None = None) -> pd.DataFrame:
    """The forecasts kept at `location`, oldest first; with `latest`, those of so many origins only."""
    matches = [match for name in storage.files(location) if (match := _FILE.fullmatch(name))]
    matches.sort(key=lambda match: (int(match[1]), match[2] or ""))
    tables = [_read(storage.join(location, match[0])) for match in matches[-(latest or 0) :]]
    if not tables:
        return pd.DataFrame()
    # An item that lags behind the others has the same origin in several files.
    table = pd.concat(tables, ignore_index=True)
    return table.drop_duplicates(["item_id", "target", "origin", "timestamp"], keep="last", ignore_index=True)


def _name(origin: pd.Timestamp | int) -> str:
    if not isinstance(origin, pd.Timestamp):
        return f"origin-{origin}.parquet"
    zone, origin = ("Z", origin.tz_convert("UTC")) if origin.tz else ("", origin)
    fraction = f"{origin.microsecond:06}" if origin.microsecond else ""
    return f"origin-{origin:%Y%m%dT%H%M%S}{fraction}{zone}.parquet"


def _read(file: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        storage.download(file, path := Path(folder, "day.parquet"))
        return formats.read_table(path, "history")[0].to_pandas()
