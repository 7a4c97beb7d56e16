from typing import List  # noqa: UP035 (kfp reads only this spelling)

from kfp.dsl import Dataset, Input, Markdown, Metrics, Model, Output

from components import component


@component
def evaluate(
    panel: Input[Dataset],
    decomposition: Input[Dataset],
    trained: Input[List[Model]],  # noqa: UP006
    evaluation: Output[Model],
    scores: Output[Metrics],
    leaderboard: Output[Markdown],
):
    """Score every model on the same origins, weigh the ensemble, and calibrate its intervals."""
    from pathlib import Path

    from polyrhythm.steps.evaluate import evaluate
    from polyrhythm.steps.kubeflow import leaderboard_page, link

    read, written = Path(panel.path), Path(evaluation.path)
    models = [Path(each.path) for each in trained]
    scores.metadata.update(evaluate(read, Path(decomposition.path), models, written))
    Path(leaderboard.path).write_text(leaderboard_page(read, written), encoding="utf-8")
    link(read, evaluation=evaluation, leaderboard=leaderboard)
