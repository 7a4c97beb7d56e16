"""Default settings on every shared file: the ensemble against ridge, intervals, panels and covariates."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import polyrhythm
from benchmarks.data import AMOUNTS, DATA, FUND, m4_mase, m4_parts
from benchmarks.harness import main, print_table, remembered, side_by_side, timed

CASES: dict[str, tuple[Path | str, int, list[str] | None]] = {
    "ETTh1": ("benchmarks/ETTh1.csv", 96, None),
    "ETTh2": ("benchmarks/ETTh2.csv", 96, None),
    "ETTm1": ("benchmarks/ETTm1.csv", 96, None),
    "Weather": ("benchmarks/weather.csv", 96, None),
    "Electricity": ("benchmarks/electricity_subset.csv", 96, None),
    "Exchange": ("benchmarks/exchange_rate.csv", 96, None),
    "Illness": ("benchmarks/national_illness.csv", 24, None),
    "Fund": (FUND, 5, AMOUNTS),
    "AEP": ("wild/AEP_hourly.csv", 24, None),
    "Victoria": ("wild/vic_electricity.csv", 48, ["Demand"]),
    "Bikes": ("wild/bike_day.csv", 14, ["cnt"]),
    "Air quality": ("wild/AirQualityUCI.csv", 24, None),
    "Apple": ("wild/aapl.csv", 10, ["Adj Close"]),
    "Treasury": ("wild/DGS10.csv", 20, None),
    "Population": ("wild/API_SP.POP.TOTL_DS2_en_csv_v2_38144.csv", 5, None),
    "Seattle": ("wild/seattle-weather.csv", 14, None),
    "M5": ("wild/m5_sales_exog_small.csv", 28, None),
    "M4 hourly": ("wild/m4_hourly.parquet", 48, None),
    "Airline": ("wild/airline-passengers.csv", 12, None),
}


def board(
    key: str, data: Path | pd.DataFrame, horizon: int, targets: list[str] | None, **more: Any
) -> dict[str, Any]:
    """The leaderboard by model. Refitting changes no score, so it is left out."""

    def measure() -> dict[str, Any]:
        fitted = polyrhythm.fit(data, horizon, targets=targets, refit=False, **more)
        return fitted.leaderboard.set_index("model").to_dict("index")

    return remembered(f"defaults/{key}", measure)


def everything() -> None:
    table, ratios = [], []
    boards = side_by_side(
        {
            name: partial(board, name, DATA / file, horizon, targets)
            for name, (file, horizon, targets) in CASES.items()
        }
    )
    for name, rows in boards.items():
        ours, ridge, naive = (
            rows[model]["test_scaled_quantile_loss"] for model in ("ensemble", "ridge", "seasonal_naive")
        )
        ratios.append(ours / ridge)
        table.append(
            [
                name,
                CASES[name][1],
                ours,
                ridge,
                f"{ours / ridge - 1:+.1%}",
                naive,
                f"{rows['ensemble']['test_coverage']:.1%}",
            ]
        )
    table.append(["geometric mean", "", "", "", f"{np.exp(np.mean(np.log(ratios))) - 1:+.1%}", "", ""])
    print_table(
        ["data", "horizon", "ensemble", "ridge", "gap", "seasonal naive", "80% band covers"],
        table,
    )


def fund() -> None:
    rows = board("Fund-mase", FUND, 5, AMOUNTS, metric="mase", test_share=0.2)
    naive = rows["seasonal_naive"]["test_wmape"]
    print_table(
        ["model", "WMAPE", "against seasonal naive"],
        (
            [model, rows[model]["test_wmape"], f"{rows[model]['test_wmape'] / naive - 1:+.1%}"]
            for model in ("ensemble", "ridge", "seasonal_naive")
        ),
    )


def m4() -> None:
    """The competition's own test: each series' last 48 values, which `fit` never sees."""

    def measure() -> dict[str, float]:
        known, held = m4_parts()
        forecast, seconds = timed(lambda: polyrhythm.fit(known, 48).predict())
        return {
            "MASE": m4_mase(known, held, forecast.assign(forecast=forecast["q0.5"])),
            "seconds": round(seconds),
        }

    result = remembered("defaults/m4-held-out", measure)
    print_table(list(result), [list(result.values())])


def covariates() -> None:
    """The last day's demand is blanked, so that its temperature and holiday flag are future values."""
    data = pd.read_csv(DATA / "wild/vic_electricity.csv")
    data.loc[data.index[-48:], "Demand"] = np.nan
    table = []
    for names in ([], ["Temperature", "Holiday"]):
        scores = board(f"covariates-{len(names)}", data, 48, ["Demand"], covariates=names)["ensemble"]
        table.append([", ".join(names) or "none", scores["test_mse"], scores["test_wmape"]])
    print_table(["covariates", "test MSE", "test WMAPE"], table)


if __name__ == "__main__":
    main({part.__name__: part for part in (everything, fund, m4, covariates)})
