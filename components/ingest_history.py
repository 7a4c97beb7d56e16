from kfp.dsl import Dataset, Output

from components import component


@component
def ingest_history(data: str, name: str, version: int, settings: str, job: str, panel: Output[Dataset]):
    """Read new history the way that the registered model's training data was read."""
    from pathlib import Path

    from polyrhythm.steps.ingest import ingest_history
    from polyrhythm.steps.kubeflow import link

    ingest_history(data, job, Path(panel.path), settings, name=name, version=version)
    link(Path(panel.path), panel=panel)
