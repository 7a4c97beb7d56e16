"""The two errors that users are meant to see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in the data or the settings. The message names the cause and the remedy."""


class ServiceError(RuntimeError):
    """MLflow, object storage or Kubeflow stayed out of reach. Nothing is wrong with the input."""


def suggest(name: str, choices: Iterable[str], most: int = 12) -> str:
    """The remedy for an unknown name: its nearest match, or else what there is to choose from."""
    choices = list(choices)
    if close := difflib.get_close_matches(name, choices, n=1, cutoff=0.75):
        return f'did you mean "{close[0]}"?'
    more = f" or {len(choices) - most} others" if len(choices) > most else ""
    return f"choose from {', '.join(choices[:most])}{more}."
