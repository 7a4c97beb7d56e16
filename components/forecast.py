from kfp.dsl import HTML, Artifact, Dataset, Input, Model, Output

from components import component


@component
def forecast(
    panel: Input[Dataset],
    results: Output[Dataset],
    report: Output[HTML],
    evaluation: Input[Model] = None,
    decision: Input[Artifact] = None,
):
    """Forecast the real future, plan, monitor, and publish the results."""
    import shutil
    from pathlib import Path

    from polyrhythm.steps.forecast import forecast

    training = [Path(each.path) for each in (evaluation, decision) if each]
    results.metadata["mlflow_run"] = forecast(Path(panel.path), Path(results.path), *training)
    shutil.copyfile(Path(results.path, "report.html"), report.path)
