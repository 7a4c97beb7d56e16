"""From a user's table to a Panel.

    bytes → Table    sources, encoding, delimited, workbook, typed, header, melt
    Table → times    time_columns, date_parts, times, time_numbers, spelling, timeless, zones, grid, placement
    Table → values   items, roles, numbers, sentinels, covariates, values
    Rows → Panel     rows, gaps, assemble

`reader` runs these in order; `result` and `artifact` hold and store what comes out.
"""

from polyrhythm.data.reading.artifact import load_reading, save_reading
from polyrhythm.data.reading.reader import read
from polyrhythm.data.reading.result import Layout, Reading, Repair, describe

__all__ = ["Layout", "Reading", "Repair", "describe", "load_reading", "read", "save_reading"]
