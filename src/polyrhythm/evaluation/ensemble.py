"""Weights for the models' forecasts, chosen on validation."""

import numpy as np
from scipy import linalg, optimize

from polyrhythm.catalog import MODELS
from polyrhythm.evaluation.blocks import resamples
from polyrhythm.evaluation.metrics import Truth
from polyrhythm.settings import Metric

ENSEMBLE = "ensemble"
_RESAMPLES = 200
_SHRINKAGE = 5.0  # in blocks: at this many, leaving the prior costs as much as the same error
# Shares before any evidence; the others have one each. Ridge overfits least, and seasonal naive rarely adds.
_PRIOR = {"ridge": 3.0, "seasonal_naive": 1e-6}
_ALIKE = 1e-6  # two models are one if their squared difference is this share of their error
_HOPELESS = 2.0  # times the best model's error; shrinking would otherwise lend it weight
_LEAST_WEIGHT = 0.02


def choose_weights(
    forecasts: dict[str, np.ndarray], truth: Truth, blocks: np.ndarray, metric: Metric
) -> dict[str, float]:
    """Non-negative weights that sum to one.

    Least squares on the models' errors follows the luck of a short validation part. So it is solved on many
    block resamples and averaged, and drawn towards a prior the more, the fewer blocks there are.
    """
    products = _error_products(forecasts, truth, blocks, metric)
    rivals = _rivals(names := list(forecasts), products.sum(axis=0))
    products, count = products[:, rivals[:, None], rivals], len(products)
    prior = np.array([_PRIOR.get(names[rival], 1.0) for rival in rivals])
    away = np.eye(len(rivals)) - prior[:, None] / prior.sum()  # away @ w = w − prior, since Σw = 1
    solutions = []
    for draws in resamples(count, _RESAMPLES):
        total = np.tensordot(draws, products, 1)
        solutions.append(_least_on_simplex(total + _SHRINKAGE / count * (away.T * np.diag(total)) @ away))
    weights = np.zeros(len(forecasts))
    weights[rivals] = np.mean(solutions, axis=0)
    weights[weights < _LEAST_WEIGHT] = 0  # not worth running every morning
    return {
        name: float(weight / weights.sum()) for name, weight in zip(forecasts, weights, strict=True) if weight
    }


def combine(forecasts: dict[str, np.ndarray], weights: dict[str, float]) -> np.ndarray:
    """Taken from the first member, so that members which agree give their value exactly."""
    first = forecasts[next(iter(weights))]
    return first + sum(weight * (forecasts[name] - first) for name, weight in weights.items())


def _rivals(names: list[str], products: np.ndarray) -> np.ndarray:
    """The models worth weighing. A network that kept its start would count that simple model twice."""
    errors, kept = np.diag(products), list[int]()
    networks = [name in MODELS and MODELS[name].is_network for name in names]
    for model in np.argsort(networks, kind="stable"):
        distances = errors[model] + errors[kept] - 2 * products[model, kept]
        if errors[model] <= _HOPELESS * errors.min() and (distances > _ALIKE * errors[model]).all():
            kept.append(model)
    return np.sort(kept)


def _error_products(
    forecasts: dict[str, np.ndarray], truth: Truth, blocks: np.ndarray, metric: Metric
) -> np.ndarray:
    """[block, model, model], such that wᵀPw is the ensemble's squared error, or near its absolute error."""
    weights, products = truth.counts / truth.unit(metric), []
    for block in range(blocks.max() + 1):
        inside = blocks == block
        errors = np.stack(
            [((each[inside] - truth.values[inside]) * weights[inside]).ravel() for each in forecasts.values()]
        )
        if metric != "mse":  # |e| ≈ e² / |ē|, with the models' typical error ē in the same cell
            errors /= np.sqrt(np.abs(errors).mean(axis=0) + 1e-300)
        products.append(errors @ errors.T)
    return np.array(products)


def _least_on_simplex(products: np.ndarray) -> np.ndarray:
    """The w ≥ 0 with Σw = 1 that minimises wᵀPw."""
    size = np.median(np.diag(products)) or 1.0
    root = linalg.cholesky(products / size + 1e-12 * np.eye(len(products)))
    weights = optimize.nnls(root, linalg.solve_triangular(root, np.ones(len(root)), trans="T"))[0]
    return weights / weights.sum()
