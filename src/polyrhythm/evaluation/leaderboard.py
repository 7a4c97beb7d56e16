"""Scores for every model, the ensemble that is served, and where it goes wrong."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrhythm.data.windows import Origins
from polyrhythm.errors import InputError
from polyrhythm.evaluation.blocks import blocks_of
from polyrhythm.evaluation.candidates import PARTS, Backtest, Candidate
from polyrhythm.evaluation.ensemble import ENSEMBLE, choose_weights, combine
from polyrhythm.evaluation.intervals import Bands, Calibration, Spread
from polyrhythm.evaluation.metrics import METRICS, Tally, Truth, ratio

_WORST_SERIES = 10


@dataclass(frozen=True)
class Evaluation:
    leaderboard: pd.DataFrame  # best on validation first
    weights: dict[str, float]
    winner: str  # the row that is served: the ensemble, or the only model
    calibration: Calibration
    test_bands: Bands  # of the winner
    by_step: pd.DataFrame  # the deciding metric on test: step ahead × model
    worst: pd.DataFrame  # the winner's worst series on test


def evaluate(backtest: Backtest, candidates: list[Candidate], levels: list[float]) -> Evaluation:
    fitted = [candidate for candidate in candidates if not candidate.failure]
    if not fitted:
        reasons = "; ".join(f"{candidate.name} {candidate.failure}" for candidate in candidates)
        raise InputError(f"No model could be fitted ({reasons}); add mp_arima or seasonal_naive to `models`.")
    history, origins, metric = backtest.history, backtest.origins, backtest.history.recipe.metric
    validation, test = ({c.name: c.forecasts[part] for c in fitted} for part in ("validation", "test"))
    known, unseen = (backtest.scorer.truth(origins[part]) for part in ("validation", "test"))
    seconds = {candidate.name: candidate.facts["seconds"] for candidate in fitted}

    blocks = blocks_of(history.panel, origins["validation"], history.horizon)
    weights, winner = choose_weights(validation, known, blocks, metric), fitted[0].name
    if len(fitted) > 1:
        winner, seconds[ENSEMBLE] = ENSEMBLE, sum(seconds[name] for name in weights)
        validation[ENSEMBLE], test[ENSEMBLE] = combine(validation, weights), combine(test, weights)

    rows, spread = [], Spread(history)
    for name in test:  # the winner comes last, so its calibration and bands are the ones left over
        calibration = Calibration.fit(spread, origins["validation"], validation[name], known)
        bands = Bands(calibration, backtest.guard, spread, origins["test"], test[name])
        rows.append(
            {"model": name}
            | {f"val_{key}": value for key, value in Tally().add(validation[name], known).scores().items()}
            | {f"test_{key}": value for key, value in Tally().add(test[name], unseen).scores().items()}
            | {"fit_seconds": round(seconds[name], 2)}
            | interval_scores(bands, unseen, levels)
            | {"weight": weights.get(name, float(name == winner))}
        )
    leaderboard = pd.DataFrame(rows).sort_values(f"val_{metric}", kind="stable", ignore_index=True)
    by_step = pd.DataFrame(
        {name: unseen.errors(test[name], by_step=True).score(metric, (0, 1)) for name in test}
    )
    by_step = by_step.set_axis(pd.RangeIndex(1, history.horizon + 1, name="step"))
    return Evaluation(
        leaderboard, weights, winner, calibration, bands, by_step, _worst(backtest, test[winner], unseen)
    )


def calibrate_on_both(
    backtest: Backtest, candidates: list[Candidate], weights: dict[str, float]
) -> Calibration:
    """For weights that are served fresh. Validation alone is often one calm or one wild spell."""
    parts = [backtest.origins[part] for part in PARTS]
    both = Origins(
        np.concatenate([each.item for each in parts]), np.concatenate([each.step for each in parts])
    )
    order = np.argsort(both.item, kind="stable")
    members = {
        c.name: np.concatenate([c.forecasts[p] for p in PARTS]) for c in candidates if c.name in weights
    }
    forecast, origins = combine(members, weights)[order], both[order]
    return Calibration.fit(Spread(backtest.history), origins, forecast, backtest.scorer.truth(origins))


def interval_scores(bands: Bands, truth: Truth, levels: list[float]) -> dict[str, float]:
    """The share of values inside the outermost quantiles; and twice the pinball loss over Σ|y|."""
    inside, loss = truth.counts.copy(), 0.0
    for level in levels:
        excess = (truth.values - bands.quantile(level)) * truth.counts
        loss += 2 * np.maximum(level * excess, (level - 1) * excess).sum() / len(levels)
        inside &= (excess >= 0) if level == min(levels) else (excess <= 0) if level == max(levels) else True
    return {
        "test_coverage": float(ratio(inside.sum(), truth.counts.sum())) if len(levels) > 1 else np.nan,
        "test_quantile_loss": float(ratio(np.array(loss), np.abs(truth.values).sum())),
    }


def _worst(backtest: Backtest, forecast: np.ndarray, truth: Truth) -> pd.DataFrame:
    panel, errors = backtest.history.panel, truth.errors(forecast)
    table = pd.MultiIndex.from_product([panel.items, panel.targets], names=["item_id", "target"]).to_frame(
        index=False
    )
    for metric in METRICS:
        sums = np.zeros((2, len(panel.items), len(panel.targets)))
        for total, terms in zip(sums, errors.terms(metric), strict=True):
            np.add.at(total, backtest.origins["test"].item, terms.sum(axis=-1))
        table[metric] = ratio(*sums).ravel()
    metric = backtest.history.recipe.metric
    return table.dropna(subset=metric).nlargest(_WORST_SERIES, metric).reset_index(drop=True)
