from kfp.dsl import Dataset, Input, Output

from components import component


@component
def decompose(panel: Input[Dataset], decomposition: Output[Dataset]):
    """Find the periods, and fit each series' templates and ARIMA."""
    from pathlib import Path

    from polyrhythm.steps.decompose import decompose
    from polyrhythm.steps.kubeflow import link

    decompose(Path(panel.path), Path(decomposition.path))
    link(Path(panel.path), decomposition=decomposition)
