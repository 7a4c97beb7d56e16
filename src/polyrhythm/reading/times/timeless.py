"""Rows without a time: units, notes and totals, which are skipped, and mistakes, which are not."""

import re

from polyrhythm.errors import InputError
from polyrhythm.reading.numbers.parse import looks_numeric
from polyrhythm.reading.result import Repairs
from polyrhythm.reading.table.cells import Table, counted, listed

TOTAL = re.compile(
    r"(?i)\W*((grand|sub)\W?)?(total[se]?|totaal|sum(me)?|gesamt\w*|average|mean|合[计計]|итого)\b"
)

_KINDS = {"note": "of units or notes", "total": "of totals", "undated": "with no time"}


def account_for(rows: Table, time: list[str], out_of: int, repairs: Repairs) -> None:
    """Note why `rows` are skipped, or refuse the table if they hold data that should not be lost."""
    texts = {name: rows.text(name) for name in rows.columns}
    skipped: dict[str, list[int]] = {kind: [] for kind in _KINDS}
    for row in range(len(rows)):
        cells = {name: text[row].as_py() or "" for name, text in texts.items()}
        written = " ".join(cells.pop(name) for name in time).strip()
        if any(map(TOTAL.match, [written, *cells.values()])):
            kind = "total"
        elif any(looks_numeric(cell) and cell != name for name, cell in cells.items()):
            kind = "undated"
        else:
            kind = "note"
        if written or any(cells.values()):
            skipped[kind].append(row)
        mistyped = kind == "undated" and re.search(r"\d", written)
        if mistyped or len(rows) == out_of or len(skipped["undated"]) > max(3, 0.05 * out_of):
            found = listed([written]) if written else "nothing"
            remedy = "correct it, or set `time` or `dayfirst`" if written else "give every row its time"
            raise InputError(
                f"{rows.where} has {found} at {rows.at(row)}, where {listed(time)} needs a date or a whole "
                f"step number; {remedy}."
            )
    for kind, found_at in skipped.items():
        if found_at:
            detail = (
                f"Skipped {counted(len(found_at), 'row')} {_KINDS[kind]} (first: {rows.at(found_at[0])})."
            )
            repairs.note(f"{kind}_rows", len(found_at), detail)
