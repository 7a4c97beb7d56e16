"""The multi-period ARIMA of each series: a line, a template for each period, and an ARIMA of the rest."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from polyrhythm.data.windows import Origins, Tape, windows
from polyrhythm.decomposition import arima
from polyrhythm.decomposition.arima import Arima
from polyrhythm.decomposition.scaling import Scaled
from polyrhythm.decomposition.templates import fit_template, phase_count, phases
from polyrhythm.settings import Strict

FITTED_STEPS = 12_000  # a few coefficients gain nothing from more


class Form(Strict):
    """The shape of one target's ARIMA. Its items share the form, and each has its own coefficients."""

    lags: tuple[int, ...]
    orders: tuple[tuple[int, int, int], ...]  # (p, d, q) for each lag
    drift: bool = False

    @property
    def differenced(self) -> bool:
        return any(d for _, d, _ in self.orders)

    def __str__(self) -> str:
        factors = [
            f"({p},{d},{q})" + f"[{lag}]" * (lag > 1)
            for lag, (p, d, q) in zip(self.lags, self.orders, strict=True)
            if lag == 1 or p + d + q
        ]
        return "ARIMA" + "".join(factors) + " with drift" * self.drift


@dataclass(frozen=True)
class Baseline:
    """The parameters of one series, or of many on leading axes."""

    templates: np.ndarray  # [phase], every period's end to end
    shares: np.ndarray  # [period], of the variance in training
    line: np.ndarray  # its value at the anchor, its slope, and the anchor's tick
    coefficients: np.ndarray  # [factor, (AR, MA), term]

    def __getitem__(self, index: tuple[int, int]) -> Self:
        return type(self)(
            self.templates[index], self.shares[index], self.line[index], self.coefficients[index]
        )

    def seasons(self, clock: np.ndarray, periods: tuple[float, ...]) -> np.ndarray:  # [period, step]
        begins = np.cumsum([0, *map(phase_count, periods)])
        index = [begin + phases(clock, period) for begin, period in zip(begins, periods, strict=False)]
        return self.templates[np.array(index, np.int64).reshape(len(periods), len(clock))]

    def trend(self, ticks: np.ndarray) -> np.ndarray:
        level, slope, anchor = self.line
        return level + slope * (ticks - anchor)

    def arima(self, form: Form) -> Arima:
        return Arima(form.lags, np.array(form.orders), self.coefficients)


@dataclass(frozen=True)
class Deseasoned:
    """A series' training part with its templates taken out, ready for an ARIMA of any form."""

    templates: np.ndarray
    shares: np.ndarray
    rest: np.ndarray
    observed: np.ndarray
    ticks: np.ndarray

    @classmethod
    def of(cls, scaled: Scaled, item: int, target: int, end: int, periods: tuple[float, ...]) -> Self:
        rest, observed, ticks = scaled.series(item, target, end)
        clock = scaled.panel.calendar.clock(ticks)
        variance = rest.var() if len(rest) else 0
        templates, shares = [np.zeros(0)], []
        for period in periods:  # shortest first: a longer template holds only what the shorter ones left
            templates.append(fit_template(rest, observed, clock, period))
            rest = rest - templates[-1][phases(clock, period)]
            shares.append(templates[-1].var() / variance if variance else 0.0)
        return cls(np.concatenate(templates), np.array(shares), rest, observed, ticks)

    def fit(self, form: Form) -> tuple[Baseline, np.ndarray]:
        """The baseline of this form, and the series that its ARIMA was fitted to."""
        coefficients = np.zeros((len(form.lags), 2, arima.MAX_ORDER))
        baseline = Baseline(self.templates, self.shares, np.zeros(3), coefficients)
        if not self.observed.any():
            return baseline, self.rest
        ticks, values = self.ticks[self.observed], self.rest[self.observed]
        recent = max(len(values) // 2 - 1, 0)  # growth is taken from the newer half
        slope = (values[-1] - values[recent]) / max(ticks[-1] - ticks[recent], 1) if form.drift else 0.0
        baseline = replace(baseline, line=np.array([values.mean(), slope, ticks.mean()]))
        x = (self.rest - baseline.trend(self.ticks))[-FITTED_STEPS:]
        x = x - x[0] * form.differenced
        model, _ = arima.fit(x, self.observed[-FITTED_STEPS:], form.lags, np.array(form.orders))
        return replace(baseline, coefficients=model.coefficients), x


class Filtered:
    """The ARIMA filter run over a panel: over each series and, by the same differences, over each template.

    The filter F is linear, so F[y − Σ wₖcₖ] = F[y] − Σ wₖF[cₖ]. With `parts` and `shocks` kept apart for y
    and for every cₖ, a forecast can be made from any origin and under any gates w.
    """

    def __init__(
        self, lengths: np.ndarray, forms: list[Form], periods: int, horizon: int, lookback: int = 1
    ) -> None:
        self.memory = max(arima.memory(form.lags, np.array(form.orders)) for form in forms)
        self.tape = Tape(lengths, len(forms), max(self.memory, lookback), horizon)
        size, series = len(forms) * self.tape.width, (len(lengths), len(forms))
        self.trend = np.zeros(size, np.float32)
        self.parts = np.zeros((1 + periods, size), np.float32)  # y less its trend, then each template
        self.shocks = np.zeros((1 + periods, size), np.float32)
        self.ar = np.zeros((*series, self.memory + 1))
        self.ma = np.zeros((*series, self.memory + 1))
        self.response = np.zeros((*series, horizon))  # of 1 / ar
        self.spread = np.zeros((*series, horizon))  # of the error at each step ahead, for shocks of size 1

    @classmethod
    def of(
        cls,
        scaled: Scaled,
        baselines: Baseline,
        forms: list[Form],
        periods: tuple[float, ...],
        lookback: int = 1,
    ) -> Self:
        panel = scaled.panel
        filtered = cls(panel.lengths, forms, len(periods), scaled.horizon, lookback)
        for item, length in enumerate(panel.lengths):
            ticks = np.arange(panel.starts[item], panel.ends[item] + scaled.horizon)
            clock = panel.calendar.clock(ticks)
            for target, form in enumerate(forms):
                first = scaled.first[item, target]
                values = scaled.series(item, target, length)[0]
                baseline = baselines[item, target]
                seasons = baseline.seasons(clock[first:], periods)
                filtered.add(
                    item, target, values, baseline.trend(ticks[first:]), seasons, baseline.arima(form)
                )
        return filtered

    def add(
        self, item: int, target: int, values: np.ndarray, trend: np.ndarray, seasons: np.ndarray, model: Arima
    ) -> None:
        """Filter the series that ends with `values`; `trend` and `seasons` run one horizon further."""
        known, horizon = len(values), self.tape.after
        parts = np.concatenate([np.zeros((1, known + horizon)), seasons])
        parts[0, :known] = values - trend[:known]
        if model.orders[:, 1].any():  # a differenced series starts from its own first value
            trend = trend + parts[0, 0]
            parts -= parts[:, :1].copy()
        begin = target * self.tape.width + self.tape.begins[item] + self.tape.lengths[item] - known
        self.trend[begin : begin + known + horizon] = trend
        self.parts[:, begin : begin + known + horizon] = parts
        if known:
            self.shocks[:, begin : begin + known] = model.shocks(parts[:, :known])
        ar, ma = model.polynomials()
        self.ar[item, target, : len(ar)], self.ma[item, target, : len(ma)] = ar, ma
        self.response[item, target] = arima.impulse_response(np.ones(1), ar, horizon)
        self.spread[item, target] = np.sqrt(np.cumsum(arima.impulse_response(ma, ar, horizon) ** 2))

    def forecast(self, origins: Origins) -> np.ndarray:
        """[origin, target, step], with every gate at one."""
        at, horizon = self.tape.positions(origins), self.tape.after
        known, *state = self._ungated
        past, shocks = (windows(x, at - self.memory, self.memory).astype(float) for x in state)
        ar, ma, response = (x[origins.item] for x in (self.ar, self.ma, self.response))
        return arima.extend(past, shocks, ar, ma, response, np.fft) + windows(known, at, horizon)

    @cached_property
    def _ungated(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The trend with the seasons; what they leave of the series; and its shocks."""
        seasons = self.parts[1:].sum(0)
        return self.trend + seasons, self.parts[0] - seasons, self.shocks[0] - self.shocks[1:].sum(0)
