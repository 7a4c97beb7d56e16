from kfp.dsl import Dataset, Input, Model, Output

from components import component


@component
def train(
    panel: Input[Dataset],
    decomposition: Input[Dataset],
    model: str,
    gpu_count: str,
    gpu_type: str,
    trained: Output[Model],
):
    """Fit one model, backtest it, and bring a copy of it up to date on all the data."""
    from pathlib import Path

    from polyrhythm.steps.train import train

    train(Path(panel.path), Path(decomposition.path), model, int(gpu_count or 0), Path(trained.path))
