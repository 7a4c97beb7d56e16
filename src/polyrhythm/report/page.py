"""report.html: one file with no script and no outside request."""

import base64
import io
import math
import re
import warnings
from dataclasses import dataclass

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from polyrhythm.evaluation.decision import Decision
from polyrhythm.evaluation.forecast import Forecast
from polyrhythm.evaluation.metrics import score_name
from polyrhythm.models.interface import Explanation
from polyrhythm.operations.monitoring import Flag
from polyrhythm.reading import Reading, describe
from polyrhythm.report import plots
from polyrhythm.report.findings import Findings
from polyrhythm.settings import Metric

MOST_ROWS = 30  # of any table; the files beside the report hold the rest


@dataclass(frozen=True)
class Report:
    name: str
    version: int  # that made the forecast
    decision: Decision | None  # None where nothing was trained
    reading: Reading
    forecast: Forecast
    levels: list[float]
    leaderboard: pd.DataFrame
    metric: Metric  # that the leaderboard was decided by
    explanations: dict[str, Explanation]
    findings: Findings | None
    plan: pd.DataFrame | None
    service_level: float | None
    flags: list[Flag]
    realised: dict[str, float]
    notes: list[str]


def render(report: Report) -> str:
    inputs, findings = report.forecast.inputs, report.findings
    choices = inputs.choices
    figures = {"forecast": plots.forecast_figure(report.forecast, report.levels)}
    explanations = {}
    if findings:  # a daily forecast repeats nothing that its model's own report shows
        figures["by_step"] = plots.by_step_figure(
            findings.by_step, findings.winner, score_name(report.metric)
        )
        figures["decomposition"] = plots.decomposition_figure(inputs)
        explanations = {
            model: plots.explanation_figure(tables) for model, tables in report.explanations.items()
        }
    scores = report.leaderboard.set_index("model")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("polyrhythm.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"number": _number, "image": _image}
    return environment.get_template("report.html.j2").render(
        **vars(report),
        data=describe(report.reading),
        choices=choices,
        score=score_name(report.metric),
        series=int(report.forecast.has_data.sum()),
        served=scores.loc[scores["weight"].idxmax() if "ensemble" not in scores.index else "ensemble"],
        naive=scores.loc["seasonal_naive"] if "seasonal_naive" in scores.index else None,
        figures=figures,
        explanation_figures=explanations,
        most_rows=MOST_ROWS,
    )


def _number(value: object) -> str:
    if not isinstance(value, int | float):
        return str(value)
    if not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.3g}".rstrip(".") if value else "0"


def _image(figure: Figure) -> str:
    """As an image and not inline: nothing in it, a label least of all, can then act on the page."""
    text = io.StringIO()
    with matplotlib.rc_context(plots.STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    svg = re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "", text.getvalue())  # not allowed in XML
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
