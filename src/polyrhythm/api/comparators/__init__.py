"""Other libraries' models, for `benchmark`. They are called, never rewritten, and join no ensemble."""

from collections.abc import Callable
from importlib import import_module, util

import numpy as np

from polyrhythm.data.panel import Panel
from polyrhythm.data.splits import Split
from polyrhythm.data.windows import Origins
from polyrhythm.decomposition.effects import Features
from polyrhythm.decomposition.scaling import Scaled, fit_scaling
from polyrhythm.errors import InputError

Forecast = Callable[[Origins], np.ndarray]

NEURAL = ("lstm", "gru", "tcn", "dlinear", "nhits", "patchtst", "autoformer", "informer", "fedformer")
LIBRARIES = {"sarima": "statsmodels", "auto_arima": "statsforecast", "mstl": "statsforecast"}
LIBRARIES |= dict.fromkeys(NEURAL, "neuralforecast")


def check_installed(names: list[str]) -> None:
    for name in names:
        if util.find_spec(LIBRARIES[name]) is None:
            raise InputError(f"{name} needs {LIBRARIES[name]}; install Polyrhythm with its extra `compare`.")


def fit_comparator(name: str, panel: Panel, split: Split, horizon: int, seed: int) -> Forecast:
    """Fit on standardised values, as the protocol has it. The result forecasts in the user's units."""
    plain = Features()
    scaling = fit_scaling(panel, split.train, [False] * len(panel.targets), plain, "mse")
    scaled = Scaled(panel, scaling, plain, horizon)
    module = import_module(f"{__name__}.{'neural' if name in NEURAL else 'statistical'}")
    predict = module.fit(name, scaled, split, seed)
    return lambda origins: scaled.restore(predict(origins), origins)
