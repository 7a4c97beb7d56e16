"""Multiplicative seasonal ARIMA by conditional least squares.

The model is a product of factors, one for each lag s in (1, period, ...):

    Π φₛ(Bˢ) (1 − Bˢ)ᵈ x = Π θₛ(Bˢ) e,    φ(B) = 1 − Σ φᵢBⁱ,   θ(B) = 1 − Σ θⱼBʲ

Everything before the first value counts as zero. Each factor is applied on its own, so that a pass costs the
same for a period of 168 as for a period of 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, signal
from scipy.fft import next_fast_len

MAX_ORDER = 3
AR, MA = 0, 1


@dataclass(frozen=True)
class Arima:
    lags: tuple[int, ...]
    orders: np.ndarray  # [factor, (p, d, q)]
    coefficients: np.ndarray  # [factor, (AR, MA), MAX_ORDER], zero past the order

    def shocks(self, x: np.ndarray) -> np.ndarray:
        """The one-step residuals of x [..., time]."""
        return _whiten(difference(x, self.lags, self.orders[:, 1]), self.lags, self.orders, self.coefficients)

    def polynomials(self) -> tuple[np.ndarray, np.ndarray]:
        """Both sides multiplied out, differences included, each of length `memory + 1`."""
        sides = np.zeros((2, memory(self.lags, self.orders) + 1))
        sides[:, 0] = 1
        for lag, (p, _, q), coefficients in zip(self.lags, self.orders, self.coefficients, strict=True):
            before = sides.copy()
            for term in range(max(p, q)):
                shift = lag * (term + 1)
                sides[:, shift:] -= coefficients[:, term, None] * before[:, :-shift]
        return difference(sides[AR], self.lags, self.orders[:, 1]), sides[MA]


def memory(lags: tuple[int, ...], orders: np.ndarray) -> int:
    """How many past values and shocks a forecast depends on."""
    return max(int(np.dot(lags, orders[:, 0] + orders[:, 1])), int(np.dot(lags, orders[:, 2])), 1)


def difference(x: np.ndarray, lags: tuple[int, ...], times: np.ndarray) -> np.ndarray:
    for lag in np.repeat(lags, times):
        x = np.concatenate([x[..., :lag], x[..., lag:] - x[..., :-lag]], axis=-1)
    return x


def impulse_response(numerator: np.ndarray, denominator: np.ndarray, steps: int) -> np.ndarray:
    return signal.lfilter(numerator[:steps], denominator[:steps], signal.unit_impulse(steps))


def extend(past: Any, shocks: Any, ar: Any, ma: Any, response: Any, fft: Any) -> Any:
    """The forecast of x from its last values and shocks [..., memory], when all later shocks are zero.

    `ar` and `ma` are the polynomials and `response` [..., horizon] is that of 1 / ar. The recursion is two
    convolutions, so it runs on a batch at once, with `numpy.fft` or, for gradients, with `torch.fft`.
    """
    known, horizon = past.shape[-1], response.shape[-1]
    n = next_fast_len(known + max(known, horizon), real=True)
    pull = fft.irfft(fft.rfft(shocks, n) * fft.rfft(ma, n) - fft.rfft(past, n) * fft.rfft(ar, n), n)
    n = next_fast_len(2 * horizon, real=True)
    return fft.irfft(fft.rfft(pull[..., known : known + horizon], n) * fft.rfft(response, n), n)[
        ..., :horizon
    ]


def fit(
    x: np.ndarray, observed: np.ndarray, lags: tuple[int, ...], orders: np.ndarray
) -> tuple[Arima, float]:
    """The model that minimises the squared shocks at observed steps, and its AIC.

    The search runs over partial autocorrelations, which keeps every factor stationary and invertible.
    """
    free = np.arange(MAX_ORDER) < orders[:, [0, 2], None]  # [factor, side, term]
    terms = np.argwhere(free)
    counted = observed & (np.arange(len(x)) >= min(MAX_ORDER, len(x) // 8))
    z = difference(x, lags, orders[:, 1])

    def unpack(raw: np.ndarray) -> np.ndarray:
        partial = np.zeros((*raw.shape[:-1], *free.shape), raw.dtype)
        partial[..., free] = 0.9995 * np.tanh(raw)
        return _from_partial(partial)

    @_keeping_the_latest
    def shocks(raw: np.ndarray) -> np.ndarray:
        return _whiten(z, lags, orders, unpack(raw))

    @_keeping_the_latest
    def jacobian(raw: np.ndarray) -> np.ndarray:
        e = shocks(raw)
        probe = unpack(raw + 1e-20j * np.eye(len(raw)))  # a complex step gives the map and its derivative
        rows = np.zeros((len(raw), len(e)))
        for row, (factor, side, term) in zip(rows, terms, strict=True):
            if term == 0:  # ∂e/∂φᵢ = −Bⁱˢ e / φ(Bˢ), and the same with the other sign for θ
                undone = _filter(e, lags[factor], _ONE, _polynomial(probe[0, factor, side].real))
            shift = lags[factor] * (term + 1)
            row[shift:] = undone[:-shift] if side == MA else -undone[:-shift]
        return (probe[:, free].imag * 1e20) @ rows * counted

    raw = np.zeros(len(terms))
    if len(terms) and counted.sum() > 2 * len(terms) and z.any():
        start = _start(z, orders)[free]
        with np.errstate(all="ignore"):  # it also inverts a Hessian, which may be singular and is not used
            raw = optimize.leastsq(
                lambda raw: shocks(raw) * counted,
                start,
                Dfun=jacobian,
                col_deriv=True,
                full_output=True,  # running out of steps is then no warning
                ftol=0.1 / len(x),  # a tenth of a point of AIC
                maxfev=40,
                factor=1,
                diag=np.ones(len(start)),
            )[0]
    count = max(int(counted.sum()), 1)
    variance = float(np.sum((shocks(raw) * counted) ** 2)) / count
    penalty = 2 * len(terms) * count / max(count - len(terms) - 1, 1e-3)  # with the small-sample correction
    return Arima(lags, orders, unpack(raw)), count * np.log(variance + 1e-12) + penalty


def search_order(series: list[tuple[np.ndarray, np.ndarray, Arima]]) -> tuple[int, int]:
    """The (p, q) with the lowest AIC summed over `series`: values, observed steps and a first fit each.

    The first fit's differences and seasonal factors stay as they are while the orders vary.
    """
    candidates = list(product(range(MAX_ORDER + 1), range(MAX_ORDER + 1)))
    total = np.zeros(len(candidates))
    for x, observed, first in series:
        seasonal = first.coefficients * (np.array(first.lags) > 1)[:, None, None]
        rest = Arima(first.lags, first.orders, seasonal).shocks(x)
        total += [fit(rest, observed, (1,), np.array([[p, 0, q]]))[1] for p, q in candidates]
    return candidates[int(np.argmin(total))]


_ONE = np.ones(1)


def _keeping_the_latest(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """The solver asks for the same point several times in a row."""
    kept = lru_cache(1)(lambda point: function(np.frombuffer(point)))
    return lambda raw: kept(raw.tobytes())


def _polynomial(coefficients: np.ndarray) -> np.ndarray:
    return np.concatenate([_ONE, -coefficients])


def _filter(x: np.ndarray, lag: int, numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """numerator(Bˡᵃᵍ) / denominator(Bˡᵃᵍ) applied to x [..., time]."""
    if len(denominator) == 1:  # SciPy convolves row by row when there is no feedback, which is slower
        denominator = np.array([1.0, 0.0])
    if lag == 1:
        return signal.lfilter(numerator, denominator, x)
    *batch, length = x.shape
    folded = np.zeros((*batch, -(-length // lag) * lag))
    folded[..., :length] = x
    folded = signal.lfilter(numerator, denominator, folded.reshape(*batch, -1, lag), axis=-2)
    return folded.reshape(*batch, -1)[..., :length]


def _whiten(z: np.ndarray, lags: tuple[int, ...], orders: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    for lag, (p, _, q), (phi, theta) in zip(lags, orders, coefficients, strict=True):
        if p or q:
            z = _filter(z, lag, _polynomial(phi[:p]), _polynomial(theta[:q]))
    return z


def _from_partial(partial: np.ndarray) -> np.ndarray:
    """The Durbin-Levinson recursion, written out for three terms."""
    first, second, third = partial[..., 0], partial[..., 1], partial[..., 2]
    first = first * (1 - second)
    return np.stack([first - third * second, second - third * first, third], axis=-1)


def _start(z: np.ndarray, orders: np.ndarray) -> np.ndarray:
    raw = np.zeros((len(orders), 2, MAX_ORDER))
    raw[0, AR, 0] = np.arctanh(np.clip(z[1:] @ z[:-1] / (z @ z), -0.9, 0.98))
    raw[0, MA, 0] = 0.1  # equal factors on both sides would cancel and leave no slope to follow
    raw[1:, AR, 0], raw[1:, MA, 0] = 1.2, 0.9  # a season that drifts slowly
    return raw
