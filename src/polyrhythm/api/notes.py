"""What a run has to tell its user beside the numbers."""

import numpy as np

from polyrhythm.data import activity
from polyrhythm.data.folds import Folds
from polyrhythm.data.panel import Panel
from polyrhythm.evaluation.candidates import Candidate

_NAMED = 5


def training_notes(panel: Panel, folds: Folds, horizon: int, candidates: list[Candidate]) -> list[str]:
    notes = [f"{each.name} {each.failure}." for each in candidates if each.failure]
    notes += [note for each in candidates for note in each.facts.get("notes", [])]
    fallbacks = {tuple(series) for each in candidates for series in each.facts.get("fallbacks", [])}
    notes += fallback_notes(sorted(fallbacks), "in the backtest")
    if not len(folds):
        notes.append(
            f"The history is too short to backtest a horizon of {horizon}: the scores are empty, "
            "the weights are fixed, and the bands are mostly a random walk's."
        )
    elif (reach := int(np.diff(folds.edges[-2:], axis=0).max())) < horizon:
        notes.append(f"The history is short, so the test scores cover {reach} of the {horizon} steps ahead.")
    late, discontinued = activity.late_steps(panel, horizon), activity.discontinued(panel, horizon)
    return notes + activity_notes(panel, late, discontinued)


def activity_notes(panel: Panel, late: np.ndarray, discontinued: np.ndarray) -> list[str]:
    kinds = {
        "Late, and forecast across the gap": late > 0,
        "Discontinued, so forecast from their own last rows and not ordered": discontinued,
    }
    return [
        f"{kind}: {_some([panel.items[item] for item in np.flatnonzero(items)])}."
        for kind, items in kinds.items()
        if items.any()
    ]


def fallback_notes(series: list[tuple[str, str]], when: str) -> list[str]:
    names = _some([f"{item} ({target})" for item, target in series])
    return [f"{len(series)} series fell back to a naive forecast {when}: {names}."] if series else []


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
