"""Dataclasses of arrays that share their first axis."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Arrays:
    """Indexing and joining act on every field. A field is an array, another `Arrays`, or None."""

    def __getitem__(self, index: Any) -> Self:
        parts = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(None if part is None else part[index] for part in parts))

    @classmethod
    def joined(cls, pieces: Sequence[Self]) -> Self:
        return cls(*(_join([getattr(piece, field.name) for piece in pieces]) for field in fields(cls)))


def _join(parts: list[Any]) -> Any:
    if parts[0] is None:
        return None
    return type(parts[0]).joined(parts) if isinstance(parts[0], Arrays) else np.concatenate(parts)
