"""Multi-period forecasting. Start with `fit`; see the README for the pipeline and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from polyrhythm.errors import InputError, ServiceError

if TYPE_CHECKING:
    from polyrhythm.api.fit import fit, load
    from polyrhythm.api.forecaster import Forecaster
    from polyrhythm.operations.history import read_history

__version__ = "0.1.0"
__all__ = ["Forecaster", "InputError", "ServiceError", "fit", "load", "read_history"]

# Imported on first use: `polyrhythm --help` should not wait for pandas.
_LAZY = {
    "fit": "api.fit",
    "load": "api.fit",
    "Forecaster": "api.forecaster",
    "read_history": "operations.history",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'polyrhythm' has no attribute {name!r}")
    return getattr(import_module(f"polyrhythm.{_LAZY[name]}"), name)
