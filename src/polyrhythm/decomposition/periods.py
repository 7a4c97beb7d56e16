"""The data's periods: the calendar's candidates that the spectrum confirms, then the spectrum's own."""

import numpy as np
from scipy import ndimage, special

from polyrhythm.data.calendar import Calendar

MOST_PERIODS = 4
_HARMONICS = 4
_SIGNIFICANCE = 0.01


def season_of(calendar: Calendar, periods: tuple[float, ...]) -> int:
    """The lag of the seasonal naive forecast and of MASE: the calendar's, where it has one."""
    return calendar.season if calendar.seasons or not periods else round(periods[0])


def find_periods(series: list[np.ndarray], candidates: tuple[float, ...]) -> tuple[float, ...]:
    """The periods, in steps and ascending, that more of `series` show than chance would."""
    changes = [np.diff(values) for values in series if len(values) > 4 and np.ptp(values) > 0]
    periods: list[float] = []
    for period in candidates:
        chances = [_chance(change, period, periods) for change in changes if len(change) >= 2 * period]
        shown = sum(chance < _SIGNIFICANCE for chance in chances)
        if shown and special.bdtrc(shown - 1, len(chances), _SIGNIFICANCE) < 5 * _SIGNIFICANCE:
            periods.append(period)
    if changes:
        periods += _peaks(changes, periods)
    return tuple(sorted(periods[:MOST_PERIODS]))


def _chance(change: np.ndarray, period: float, shorter: list[float]) -> float:
    """The p-value of the power at the period's harmonics, each against the frequencies beside it."""
    cycles = int(len(change) / period)
    power = np.abs(np.fft.rfft(change[-round(cycles * period) :])) ** 2
    power += 1e-12 * power.mean() + np.finfo(float).tiny
    reach = np.clip(cycles // 2, 4, 12)
    logs = []
    for harmonic in range(1, min(_HARMONICS, int(period // 2)) + 1):
        if any(_is_harmonic(harmonic / period, other, 1e-9) for other in shorter):
            continue
        peak = min(harmonic * cycles, len(power) - 1)
        beside = np.arange(max(peak - reach, 1), min(peak + reach + 1, len(power)))
        beside = beside[beside % cycles != 0]
        if count := len(beside):  # the ratio is F(2, 2·count) where there is no season
            logs.append(count * np.log1p(power[peak] / power[beside].mean() / count))
    return float(special.gammaincc(len(logs), sum(logs))) if logs else 1.0  # Fisher's method


def _peaks(changes: list[np.ndarray], known: list[float]) -> list[float]:
    """Sharp spectral lines of at least eight cycles that are no harmonic of a known period."""
    length = int(np.median([len(change) for change in changes]))
    if length < 64:
        return []
    stack = np.array(
        [change[-length:] - change[-length:].mean() for change in changes if len(change) >= length]
    )
    zoom = 8  # zero padding, to place a line between two Fourier frequencies
    power = np.abs(np.fft.rfft(stack * np.hanning(length), zoom * length)) ** 2
    background = ndimage.median_filter(power[:, ::zoom], size=(1, 41), mode="mirror") / np.log(2)
    background += 1e-9 * power.max(axis=1, keepdims=True) + np.finfo(float).tiny
    ratio = np.median(power / np.repeat(background, zoom, axis=1)[:, : power.shape[1]], axis=0)
    strength = np.median(power / (power.sum(axis=1, keepdims=True) + np.finfo(float).tiny), axis=0)
    is_line = (ratio > 2 * np.log(1000 * length)) & (strength == ndimage.maximum_filter1d(strength, 8 * zoom))
    found: list[float] = []
    for index in np.flatnonzero(is_line):  # longest first, so that a fundamental explains its harmonics
        frequency = index / (zoom * length)
        near = max(3 / length, 0.04 * frequency)
        if index < 8 * zoom or any(_is_harmonic(frequency, period, near) for period in known + found):
            continue
        whole = round(1 / frequency)
        found.append(float(whole if abs(1 / whole - frequency) < 0.4 / length else round(1 / frequency, 3)))
    return found


def _is_harmonic(frequency: float, period: float, tolerance: float) -> bool:
    multiple = round(frequency * period)
    # A yearly period has a harmonic next to every frequency, and only its first few carry weight.
    return 1 <= multiple <= (np.inf if period == round(period) and period <= 2016 else 12) and (
        abs(frequency - multiple / period) <= tolerance
    )
