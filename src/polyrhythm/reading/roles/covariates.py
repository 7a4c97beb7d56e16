"""A covariate that is text, as one column of zeros and ones for each of its levels."""

import numpy as np
import pyarrow as pa

from polyrhythm.errors import InputError
from polyrhythm.reading.result import Repairs
from polyrhythm.reading.table.cells import Table, counted, encode, listed, tidy

MOST_LEVELS = 50


def one_hot(
    table: Table, name: str, column: str, levels: list[str] | None, repairs: Repairs
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The covariate's columns by name, and its levels: those of training, if given."""
    rows, distinct = encode(table.columns[column])
    labels = np.array([tidy(cell or "") for cell in distinct.cast(pa.string()).to_pylist()], dtype=object)
    seen = sorted(set(labels) - {""})
    if levels is None and len(seen) > MOST_LEVELS:
        raise InputError(
            f'{table.where} has {len(seen):,} different texts in the covariate "{column}" and the limit is '
            f"{MOST_LEVELS}; group them, or leave it out of `covariates`."
        )
    levels = seen if levels is None else levels
    if new := [label for label in seen if label not in levels]:
        count = np.isin(labels, new)[rows].sum()
        detail = (
            f'Gave no effect to {listed(new)} in {counted(count, "row")} of "{name}", unseen in training.'
        )
        repairs.note("new_levels", count, detail)
    # A blank is a level of its own, "no event", and is not carried forward like a missing number.
    return {f"{name}={level}": (labels == level)[rows].astype(np.float64) for level in levels}, levels
