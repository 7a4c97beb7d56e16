"""Any way of saving a table reads back the same, and any bytes give a panel or an InputError."""

import gzip
import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from polyrhythm.errors import InputError
from polyrhythm.read_options import ReadOptions
from polyrhythm.reading import Reading, describe, read
from tests.reading.tables import assert_same

seeded = settings(derandomize=True, deadline=None, database=None)


def read_bytes(data: bytes, **options: object) -> Reading:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "table")).write_bytes(data)
        return read(path, ReadOptions(**options))


def without_clock(workbook: io.BytesIO) -> bytes:
    """The same bytes whenever it was saved."""
    with zipfile.ZipFile(workbook) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        for name in (name for name in old.namelist() if name != "docProps/core.xml"):
            new.writestr(zipfile.ZipInfo(name), old.read(name))
    return buffer.getvalue()


@st.composite
def tables(draw) -> pd.DataFrame:
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    frequency = draw(st.sampled_from(["15min", "h", "D", "B", "W", "MS", "ME", "QS"]))
    index = pd.date_range(draw(st.sampled_from(["1987-06-13", "2023-12-28"])), periods=30, freq=frequency)
    items = draw(
        st.lists(st.sampled_from(["007", "NA", "Zürich", "a, b", "x;y"]), min_size=1, max_size=3, unique=True)
    )
    frame = pd.DataFrame({"store": np.repeat(items, 30), "date": np.tile(index, len(items))})
    for name in ("sales", "cost")[: draw(st.integers(1, 2))]:
        values = rng.normal(0, 10.0 ** draw(st.integers(0, 6)), len(frame)).round(2)
        frame[name] = np.where(rng.random(len(frame)) < draw(st.sampled_from([0, 0.2])), np.nan, values)
    return frame


@st.composite
def saved(draw, frame: pd.DataFrame) -> bytes:
    frame = frame.sample(frac=1, random_state=0) if draw(st.booleans()) else frame
    container, buffer = draw(st.sampled_from(["text"] * 5 + ["parquet", "xlsx"])), io.BytesIO()
    if container == "parquet":
        return frame.to_parquet(index=False)
    if container == "xlsx":
        frame.to_excel(buffer, index=draw(st.booleans()), startrow=draw(st.integers(0, 2)))
        return without_clock(buffer)
    marks = str.maketrans(
        dict(zip(",.", draw(st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ",")])), strict=True))
    )
    text = frame.to_csv(
        index=False,
        sep=draw(st.sampled_from(",;\t|")),
        float_format=lambda value: f"{value:,.2f}".translate(marks),
        date_format=draw(
            st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"])
        ),
        na_rep=draw(st.sampled_from(["", "NA", ".", "-"])),
        quoting=draw(st.sampled_from([0, 1])),
    )
    text = draw(st.sampled_from(["", "Monthly report\n\n"])) + text + draw(st.sampled_from(["", "\n\n"]))
    data = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"]))).encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )
    return gzip.compress(data, mtime=0) if draw(st.booleans()) else data


@settings(seeded, max_examples=120)
@given(st.data())
def test_any_way_of_saving_a_table_reads_back_as_the_same_panel(data):
    frame = data.draw(tables())
    panel = read_bytes(data.draw(saved(frame))).panel
    assert_same(panel, read(frame).panel)
    written = frame.sort_values(["store", "date"])["sales"].dropna()
    assert panel.values[panel.observed[:, 0], 0].tolist() == written.tolist()


@settings(seeded, max_examples=40)
@given(tables(), st.integers(3, 29))
def test_filled_values_are_the_same_whatever_comes_later(frame, cut):
    whole = read(frame)
    early = read(frame[frame["date"] <= frame["date"][cut]], layout=whole.layout).panel
    for i, item in enumerate(early.items):
        values = whole.panel.values[whole.panel.rows(whole.panel.items.index(item))]
        np.testing.assert_array_equal(early.values[early.rows(i)], values[: early.lengths[i]])


CELLS = [
    "",
    "date",
    "year",
    "month",
    "hour",
    "id",
    "y",
    "t",
    "Total",
    "NA",
    '"',
    "é",
    "true",
    "0",
    "1",
    "2",
    "-1",
    "1.5",
]
CELLS += [
    "1,234",
    "1.234",
    "1e308",
    "-1e308",
    "inf",
    "-9999",
    "2020",
    "2021",
    "2022",
    "45000",
    "20240101",
    "9" * 19,
]
CELLS += [
    "2024-01-01",
    "2024-01-02",
    "2024-02-01",
    "1/2/24",
    "13/2/24",
    "2024Q1",
    "9999-12-31",
    "10:00",
    "24:00",
]
CELLS += ["2024-03-31 02:30", "2024-01-01T00:00Z", "2024-01-01T01:00:00.5+02:00", "1704067200", "Jan", "²"]
grids = st.builds(
    lambda rows, separator: "\n".join(separator.join(row) for row in rows).encode(),
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(st.sampled_from(CELLS), min_size=n, max_size=n), max_size=6)
    ),
    st.sampled_from(",;\t "),
)


@st.composite
def damaged(draw) -> bytes:
    data = bytearray(draw(saved(draw(tables()))))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 9))] = draw(
            st.binary(max_size=4) | st.sampled_from(CELLS).map(str.encode)
        )
    return bytes(data)


choices = st.sampled_from(
    [{}, {}, {"frequency": "D", "duplicates": "sum"}, {"timezone": "Europe/Paris"}, {"decimal": ","}]
)


@settings(seeded, max_examples=500)
@given(st.binary(max_size=200) | grids | damaged(), choices)
def test_any_bytes_give_a_panel_or_an_input_error(data, options):
    try:
        reading = read_bytes(data, max_cells=100_000, **options)
    except InputError as error:
        assert "\n" not in str(error)
        return
    panel = reading.panel
    assert panel.observed[panel.offsets[:-1]].any(axis=1).all()
    assert panel.observed[panel.offsets[1:] - 1].any(axis=1).all()
    assert not np.isinf(panel.values).any()
    assert describe(reading)["steps"] >= 1
