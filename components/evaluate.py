from typing import List  # noqa: UP035 (kfp reads only this spelling)

from kfp.dsl import Dataset, Input, Metrics, Model, Output

from components import component


@component
def evaluate(
    panel: Input[Dataset],
    decomposition: Input[Dataset],
    trained: Input[List[Model]],  # noqa: UP006
    evaluation: Output[Model],
    scores: Output[Metrics],
):
    """Score every model on the same origins, weigh the ensemble, and calibrate its intervals."""
    from pathlib import Path

    from polyrhythm.steps.evaluate import evaluate

    models = [Path(each.path) for each in trained]
    scores.metadata.update(
        evaluate(Path(panel.path), Path(decomposition.path), models, Path(evaluation.path))
    )
