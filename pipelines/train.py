from kfp import dsl

from components.decompose import decompose
from components.evaluate import evaluate
from components.forecast import forecast
from components.ingest import ingest
from components.list_models import list_models
from components.register import register
from components.train import train


@dsl.pipeline(name="polyrhythm-train")
def pipeline(
    data: str = "demo:load",
    horizon: int = 24,
    time_column: str = "",
    id_column: str = "",
    targets: str = "",
    models: str = "",
    name: str = "",
    time_limit: int = 0,
    gpu_count: str = "0",
    gpu_type: str = "nvidia.com/gpu",
    settings: str = "",
):
    """Train and score every model, register the ensemble, and forecast with the champion."""
    read = ingest(
        data=data,
        horizon=horizon,
        time_column=time_column,
        id_column=id_column,
        targets=targets,
        models=models,
        name=name,
        time_limit=time_limit,
        settings=settings,
        job=dsl.PIPELINE_JOB_ID_PLACEHOLDER,
    )
    panel = read.outputs["panel"]
    listed = list_models(panel=panel)
    decomposed = decompose(panel=panel)
    shared = {"panel": panel, "decomposition": decomposed.outputs["decomposition"]}
    with dsl.ParallelFor(listed.output) as model:
        trained = train(**shared, model=model, gpu_count=gpu_count, gpu_type=gpu_type)
        trained.set_accelerator_type(gpu_type).set_accelerator_limit(gpu_count)
    evaluated = evaluate(**shared, trained=dsl.Collected(trained.outputs["trained"]))
    evaluation = evaluated.outputs["evaluation"]
    registered = register(**shared, evaluation=evaluation)
    published = forecast(panel=panel, evaluation=evaluation, decision=registered.outputs["decision"])
    # The same path may hold new data, and every other step writes to MLflow.
    for task in (read, listed, decomposed, trained, evaluated, registered, published):
        task.set_caching_options(False)
