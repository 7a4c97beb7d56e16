"""The built-in data sets, `demo:load` and `demo:co2`."""

import numpy as np
import pandas as pd

from polyrhythm.errors import InputError, suggest


def load() -> pd.DataFrame:
    """180 days of generated hourly electricity load. It is not a record of any real grid.

    Two daily peaks flatten at weekends. Cooling starts only above 22 °C and grows faster than the heat, which
    comes in spells of several days: that is the part that a linear model cannot follow.
    """
    rng = np.random.default_rng(0)
    times = pd.date_range("2024-01-01", periods=180 * 24, freq="h")
    hour, working = times.hour.to_numpy(), times.day_of_week.to_numpy() < 5

    def peak(at: float, width: float) -> np.ndarray:
        return np.exp((np.cos(2 * np.pi * (hour - at) / 24) - 1) / width)

    def drift(hours: float) -> np.ndarray:
        """Noise of unit variance that forgets its past in about this many hours."""
        memory = np.exp(-np.arange(6 * hours) / hours)
        noise = rng.standard_normal(len(times) + len(memory) - 1)
        return np.convolve(noise, memory / np.linalg.norm(memory), mode="valid")

    routine = np.where(working, 90 + 170 * peak(9, 0.2), 70 * peak(11, 0.4)) + 200 * peak(19, 0.15)
    temperature = 20 + 5 * np.cos(2 * np.pi * (hour - 15) / 24) + 3.5 * drift(120)
    cooling = 7 * np.maximum(temperature - 22, 0) ** 1.5
    return pd.DataFrame({"timestamp": times, "load": (600 + routine + cooling + 8 * drift(3)).round(1)})


def co2() -> pd.DataFrame:
    """Weekly CO₂ at Mauna Loa in ppm, 1958 to 2001 (Keeling and Whorf), as statsmodels ships it."""
    from statsmodels.datasets import co2

    return co2.load_pandas().data.rename_axis("timestamp").reset_index()


DEMOS = {"demo:load": load, "demo:co2": co2}


def demo(name: str) -> pd.DataFrame:
    if name not in DEMOS:
        raise InputError(f'There is no built-in data set "{name}"; {suggest(name, DEMOS)}')
    return DEMOS[name]()
