import base64
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import polyrhythm
from polyrhythm.evaluation.decision import Decision
from polyrhythm.evaluation.forecast import Forecast
from polyrhythm.operations.monitoring import Flag
from polyrhythm.report.findings import Findings
from polyrhythm.report.page import Report, render
from polyrhythm.report.tables import write_csv
from polyrhythm.training.fitting import Job
from tests.series import long_table, prepare, seasonal, table

HOSTILE = '<script>console.error("ran")</script><img src=x> $\\frac$ &'


@pytest.fixture(scope="module")
def page():
    items = {HOSTILE: 100 * seasonal(120)} | {f"item {i}": seasonal(120, seed=i) for i in range(399)}
    prepared = prepare(long_table(items), arima={"order": (1, 0, 0), "seasonal_order": (0, 0, 0)})
    job = Job(prepared.settings)
    forecaster, result = prepared.conclude([prepared.run(name, job) for name in job.settings.models])
    report = Report(
        name="<b>sales</b>",
        version=1,
        decision=Decision(name="sales", version=1, automatic=True),
        reading=prepared.reading,
        forecast=Forecast.of(prepared.reading.panel, forecaster.served),
        levels=[0.1, 0.9],
        leaderboard=forecaster.leaderboard,
        metric="quantile_loss",
        explanations=forecaster.explanations,
        findings=Findings("ensemble", result.by_step, result.worst, 0.94),
        plan=forecaster.plan(long_table(items), lead_time=2),
        service_level=0.95,
        flags=[Flag("frozen", HOSTILE, "y", HOSTILE)],
        realised={},
        notes=[HOSTILE],
    )
    return render(report)


def test_the_decision_comes_first_and_400_items_keep_the_page_small(page):
    order = [
        "is the champion",
        ">Forecast<",
        ">Leaderboard<",
        "step ahead<",
        "Worst series",
        ">Decomposition<",
        ">mlf</h3>",
        ">Data<",
        ">Monitoring<",
    ]
    assert [page.index(text) for text in order] == sorted(page.index(text) for text in order)
    assert "370 more rows are in inventory.csv" in page
    assert len(page) < 1_000_000


def test_an_items_name_stays_text_in_the_page_and_in_its_figures(page):
    assert not re.search("<script|<img src=x|<b>sales", page)
    figures = [ElementTree.fromstring(base64.b64decode(each)) for each in re.findall('base64,([^"]+)', page)]
    assert f"{HOSTILE} · y" in figures[0].itertext()


def test_the_page_opens_in_a_browser_with_no_error_and_no_request(page, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--enable-logging=stderr", "--dump-dom", *["--no-sandbox"] * (os.geteuid() == 0)]

    def console(html, name):
        (tmp_path / name).write_text(html)
        command = [browser, *flags, f"--user-data-dir={tmp_path / name}.profile", (tmp_path / name).as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert "Monitoring" in done.stdout
        return [line for line in done.stderr.splitlines() if "CONSOLE" in line]

    assert console(page, "report.html") == []
    # The page's policy turns any request into a console error, so silence above means that there was none.
    assert console(page.replace("</body>", '<img src="http://127.0.0.1:9/x.png"></body>'), "control.html")


def test_formulas_stay_text_in_a_csv_file_and_negative_numbers_stay_numbers(tmp_path):
    write_csv(
        pd.DataFrame({"item": ["=SUM(A1)", "@x", "-1+2", "ok"], "=y": [-1.5, 2, 3, 4]}), tmp_path / "t.csv"
    )
    assert (tmp_path / "t.csv").read_text().splitlines() == [
        "item,'=y",
        "'=SUM(A1),-1.5",
        "'@x,2.0",
        "'-1+2,3.0",
        "ok,4.0",
    ]


@pytest.mark.parametrize("horizon", [1, 5])
def test_plot_draws_the_forecast_after_the_history(horizon):
    fitted = polyrhythm.fit(table(y=seasonal(100)), horizon, models="ridge")
    past, future = fitted.plot().axes[0].lines
    np.testing.assert_array_equal(future.get_ydata(), fitted.predict()["forecast"])
    assert past.get_xdata()[-1] < future.get_xdata()[0]
