"""The table of models. It names them without importing them, so that reading it costs nothing."""

from importlib import import_module
from typing import Any, NamedTuple


class Entry(NamedTuple):
    module: str
    attribute: str
    is_network: bool
    needs_arima: bool = False


# The slowest come first, so that tasks which share a machine finish close together.
MODELS = {
    "mlf": Entry("mlf", "MLF", is_network=True),
    "mp_transformer": Entry("mp_transformer", "MPTransformer", is_network=True, needs_arima=True),
    "rafu_former": Entry("rafu_former", "RafuFormer", is_network=True),
    "ridge": Entry("ridge", "Ridge", is_network=False),
    "mp_arima": Entry("mp_arima", "MPArima", is_network=False, needs_arima=True),
    "seasonal_naive": Entry("seasonal_naive", "SeasonalNaive", is_network=False),
}


def model_class(name: str) -> Any:
    entry = MODELS[name]
    return getattr(import_module(f"polyrhythm.models.{entry.module}"), entry.attribute)
