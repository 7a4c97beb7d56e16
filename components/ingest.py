from kfp.dsl import Dataset, Output

from components import component


@component
def ingest(
    data: str,
    horizon: int,
    time_column: str,
    id_column: str,
    targets: str,
    models: str,
    name: str,
    time_limit: int,
    settings: str,
    job: str,
    panel: Output[Dataset],
):
    """Read the data into a clean panel, and refuse what cannot work before anything is trained."""
    from pathlib import Path

    from polyrhythm.steps.ingest import ingest

    columns = {"time": time_column, "id": id_column, "targets": targets}
    ingest(
        data,
        job,
        Path(panel.path),
        settings,
        horizon=horizon,
        models=models,
        name=name,
        time_limit=time_limit,
        **columns,
    )
