"""What the backtest found, handed from `evaluate` to the report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from polyrhythm import formats


@dataclass(frozen=True)
class Findings:
    winner: str
    by_step: pd.DataFrame
    worst: pd.DataFrame
    achieved_service_level: float | None

    def save(self, path: Path) -> None:
        tables = {"by_step": self.by_step.to_dict("tight"), "worst": self.worst.to_dict("tight")}
        formats.write_json(path, "evaluation", vars(self) | tables)

    @classmethod
    def load(cls, path: Path) -> Self:
        content = formats.read_json(path, "evaluation")
        return cls(
            **content
            | {name: pd.DataFrame.from_dict(content[name], "tight") for name in ("by_step", "worst")}
        )
