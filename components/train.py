from kfp.dsl import Dataset, Input, Model, Output

from components import component


@component
def train(
    panel: Input[Dataset],
    decomposition: Input[Dataset],
    model: str,
    gpu_count: str,
    gpu_type: str,
    image: str,
    trained: Output[Model],
):
    """Fit one model, run it through the folds, and refit it on all rows."""
    from pathlib import Path

    from polyrhythm.steps.kubeflow import link
    from polyrhythm.steps.train import train

    gpus = int(gpu_count) if gpu_type else 0
    train(Path(panel.path), Path(decomposition.path), model, gpus, Path(trained.path))
    link(Path(panel.path), **{f"trained.{model}": trained})
    trained.metadata.update(model=model, image=image, gpus=gpus)
