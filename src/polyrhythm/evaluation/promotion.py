"""Whether a challenger should replace the champion."""

from pathlib import Path
from typing import Self

import numpy as np

from polyrhythm import formats
from polyrhythm.data.panel import Panel
from polyrhythm.evaluation.blend import Blend
from polyrhythm.evaluation.blocks import blocks_of, resamples
from polyrhythm.evaluation.candidates import Backtest
from polyrhythm.evaluation.forecasting import Guard
from polyrhythm.evaluation.metrics import ratio
from polyrhythm.settings import Metric, Strict

_RESAMPLES = 2000
_TIE = 1e-6  # the same weights on another machine differ by this much
_RENEWAL_TOLERANCE = 0.01


class Evidence(Strict):
    metric: Metric
    challenger: float
    champion: float
    interval: tuple[float, float] | None  # 95% for challenger − champion; None with a single block
    origins: int
    blocks: int
    first: str  # the first timestamp that was scored

    @property
    def no_worse(self) -> bool:
        return self.challenger <= self.champion * (1 + _TIE)

    def __str__(self) -> str:
        interval = (
            "; difference {:+.3g} to {:+.3g}, 95% interval".format(*self.interval) if self.interval else ""
        )
        scores = f"{self.metric} {self.challenger:.4g} against {self.champion:.4g}"
        return f"{scores} on {self.origins:,} unseen origins{interval}"


class Decision(Strict):
    """What became of a new version. The outcome and its wording follow from these facts."""

    name: str
    version: int
    automatic: bool
    champion_before: int | None = None
    evidence: Evidence | None = None
    obstacle: str | None = None  # why there is a champion and no evidence
    renews: bool = False  # it started warm from that champion, and its served weights have seen newer data

    @property
    def promoted(self) -> bool:
        """A renewal differs from its champion by luck. Held to a strict win, it would lose to the luckiest
        version for ever, while that version's served weights and bands grew old."""
        if not (self.automatic and self.evidence):
            return self.automatic and self.champion_before is None
        close = self.evidence.challenger <= self.evidence.champion * (1 + _RENEWAL_TOLERANCE)
        return self.evidence.no_worse or (self.renews and close)

    @property
    def answering_version(self) -> int:
        """The champion, unless there is none that can answer this run's question."""
        return (
            self.champion_before
            if self.champion_before and self.evidence and not self.promoted
            else self.version
        )

    @property
    def reason(self) -> str:
        new, old = f"Version {self.version}", f"version {self.champion_before}"
        by_hand = f"`polyrhythm promote {self.name} {self.version}` promotes it."
        if self.obstacle:
            return (
                f"{new} cannot be compared with the champion, {old}: {self.obstacle}. The champion stays, "
                f"and this forecast is from version {self.version}; {by_hand}"
            )
        if not self.automatic:
            scored = f" Against the champion, {old}: {self.evidence}." if self.evidence else ""
            return f"{new} waits as the challenger, as promotion is manual; {by_hand}{scored}"
        if not self.evidence:
            return f"{new} is the champion, as there was none."
        if self.promoted and not self.evidence.no_worse:
            return (
                f"{new} replaces {old} as the champion, which it brings up to date and trails by less than "
                f"{_RENEWAL_TOLERANCE:.0%}: {self.evidence}."
            )
        if self.promoted:
            return f"{new} replaces {old} as the champion: {self.evidence}."
        return f"{new} scored worse, so {old} stays the champion: {self.evidence}."

    def save(self, path: Path) -> None:
        formats.write_json(path, "decision", self.model_dump(mode="json"))

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls.model_validate(formats.read_json(path, "decision"))


class NotComparable(Exception):
    """The message is a clause about the champion, such as "its horizon is 24, not 48"."""


def compare(backtest: Backtest, challenger: Blend, champion: Blend, champion_panel: Panel) -> Evidence:
    """Score both on the challenger's test origins that come after all that either has seen.

    `champion_panel` is the same data with the champion's covariates and its order of targets.
    """
    history, panel, origins = backtest.history, backtest.history.panel, backtest.origins["test"]
    unseen = np.maximum(champion.first_unseen_steps(panel), challenger.first_unseen_steps(panel))
    origins = origins[origins.step >= unseen[origins.item]]
    if not len(origins):
        raise NotComparable("the champion has already seen this run's test part")
    ours = challenger.forecast(backtest.guard, origins)[0]
    guard = Guard(champion.decomposition.history(champion_panel, backtest.split.train))
    theirs = champion.forecast(guard, origins)[0][:, [champion_panel.targets.index(t) for t in panel.targets]]

    metric, truth = history.recipe.metric, backtest.scorer.truth(origins)
    blocks = blocks_of(panel, origins, history.horizon)
    new, old, sizes = (
        np.bincount(blocks, terms.sum(axis=(1, 2)))
        for terms in (truth.errors(ours).terms(metric)[0], *truth.errors(theirs).terms(metric))
    )
    if not sizes.any():
        raise NotComparable("the origins that neither has seen hold nothing to score")
    draws = resamples(len(sizes), _RESAMPLES)
    low, high = np.nanquantile(ratio(draws @ (new - old), draws @ sizes), [0.025, 0.975])
    return Evidence(
        metric=metric,
        challenger=new.sum() / sizes.sum(),
        champion=old.sum() / sizes.sum(),
        interval=(low, high) if len(sizes) > 1 else None,
        origins=len(origins),
        blocks=len(sizes),
        first=str(
            panel.calendar.timestamps((panel.starts[origins.item] + origins.step).min(keepdims=True))[0]
        ),
    )
