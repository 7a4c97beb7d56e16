"""The table of models. It names them without importing them, so that reading it costs nothing."""

from importlib import import_module
from typing import Any, NamedTuple


class Entry(NamedTuple):
    module: str
    attribute: str
    is_network: bool = False
    needs_arima: bool = False
    needs_examples: bool = True  # it learns how series go on from the data alone, so little data misleads it
    is_transformed: bool = True  # it sees the series after any logarithm, and without the linear effects
    time_share: float = 0  # of the time limit, beside the other models'


# The slowest come first, so that tasks which share a machine finish close together.
MODELS = {
    "lightgbm": Entry("lightgbm", "LightGBM", is_transformed=False, time_share=1.5),
    "mlf": Entry("mlf", "MLF", is_network=True, time_share=1),
    "mp_transformer": Entry(
        "mp_transformer", "MPTransformer", is_network=True, needs_arima=True, time_share=1
    ),
    "rafu_former": Entry("rafu_former", "RafuFormer", is_network=True, time_share=1),
    "ets": Entry("ets", "ETS", needs_examples=False, time_share=0.2),
    "theta": Entry("theta", "Theta", needs_examples=False, time_share=0.1),
    "ridge": Entry("ridge", "Ridge"),
    "mp_arima": Entry("mp_arima", "MPArima", needs_arima=True, needs_examples=False),
    "seasonal_naive": Entry("seasonal_naive", "SeasonalNaive", needs_examples=False, is_transformed=False),
}


def model_class(name: str) -> Any:
    entry = MODELS[name]
    return getattr(import_module(f"polyrhythm.models.{entry.module}"), entry.attribute)
