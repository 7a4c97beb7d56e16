"""Turn a table whose headers are times into one with a row for each cell."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from polyrhythm.data.options import ReadOptions
from polyrhythm.data.reading import spelling, typed
from polyrhythm.data.reading.date_parts import part_of
from polyrhythm.data.reading.numbers import looks_numeric
from polyrhythm.data.reading.result import Layout, Repairs
from polyrhythm.data.reading.table import Table, check_size, key
from polyrhythm.data.reading.time_columns import dated_columns
from polyrhythm.data.reading.timeless import TOTAL


def melt(
    table: Table, options: ReadOptions, layout: Layout | None, repairs: Repairs
) -> tuple[Table, list[str]]:
    """The long table and the names of its two new columns; or the table as it is, and no names."""
    if layout and not layout.melted:
        return table, []
    name, times = _time_headers(table, options, least=1 if layout else 3)
    if not times:
        return table, []
    labels = [label for label in table.columns if label not in times and _is_label(table, label, name)]
    check_size(table.where, len(table) * len(times), len(labels) + 2, options)
    if labels and len(table) > 2 and TOTAL.fullmatch(table.cell(labels[0], len(table) - 1)):
        repairs.note("total_rows", 1, f"Skipped 1 row of totals ({table.at(len(table) - 1)}).")
        table = table.filter(np.arange(len(table)) < len(table) - 1)
    table = table.filter(table.filled())

    made = [f"{new}_" if new in labels else new for new in (name, "value")]
    row, header = np.tile(np.arange(len(table)), len(times)), np.repeat(np.arange(len(times)), len(table))
    columns = {label: table.columns[label].take(row) for label in labels}
    columns[made[0]] = pa.chunked_array([pa.array(times.values()).take(header)])
    columns[made[1]] = typed.concatenate([table.columns[header] for header in times])
    return replace(table, columns=columns, lines=table.lines[row]), made


def _time_headers(table: Table, options: ReadOptions, least: int) -> tuple[str, dict[str, str]]:
    """What the headers are, and the time that each stands for."""
    headers = list(table.columns)
    if any(table.match(target) for target in options.targets or []):
        return "", {}
    dates = {header: header for header in headers if len(header) < 40 and spelling.looks_dated(header)}
    has_time = bool(options.time and table.match(options.time))
    if len(dates) >= min(least, 2) and 3 * len(dates) > len(headers) - 8 and not has_time:
        return "time", dates
    months = {header: header for header in headers if spelling.month_number(header)}
    if len(months) == 12 and any(part_of(header) == "year" for header in headers):
        return "month", months
    clocks = {header: header for header in headers if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", header)}
    if len(clocks) >= 8:
        return "time", clocks

    # Bare numbers may as well name sensors or shops, so they are times only where no column is.
    numbered = {h: found for h in headers if (found := re.fullmatch(r"(\D*)(\d{1,8})(?:\.0)?", h, re.ASCII))}
    if len(numbered) < min(least, 2) or has_time:
        return "", {}
    others = replace(
        table, columns={name: cells for name, cells in table.columns.items() if name not in numbered}
    )
    if any(
        key(name) in spelling.DATE_WORDS | spelling.STEP_WORDS for name in others.columns
    ) or dated_columns(others):
        return "", {}
    dates = {h: found[2] for h, found in numbered.items() if _is_date_number(found[2]) and len(found[1]) < 6}
    if len(dates) >= min(least, 2) and 2 * len(dates) > len(numbered):
        return "time", dates
    steps = {header: found[2] for header, found in numbered.items() if not _is_text(table, header)}
    in_order = all(int(b) - int(a) == 1 for a, b in pairwise(steps.values()))
    if len(steps) >= 4 * least - 3 and in_order and any(_is_text(table, header) for header in headers):
        return "step", steps
    return "", {}


def _is_date_number(digits: str) -> bool:
    date = spelling.parse_date(digits)
    return digits[:2] in ("18", "19", "20") and date is not None and date.month <= 12 and date.day <= 31


def _is_text(table: Table, name: str) -> bool:
    cells = table.examples(name)[:8]
    return any(re.search(r"[^\W\d]", cell) for cell in cells) and not any(map(looks_numeric, cells))


def _is_label(table: Table, name: str, headers_are: str) -> bool:
    """Whether a column says what a row is, and is not a total or an average of it."""
    if table.columns[name].null_count == len(table) or TOTAL.match(name):
        return False
    return headers_are != "month" or part_of(name) == "year" or _is_text(table, name)
