from typing import List  # noqa: UP035 (kfp reads only this spelling)

from kfp.dsl import Dataset, Input

from components import component


@component
def list_models(panel: Input[Dataset]) -> List[str]:  # noqa: UP006
    """The models to train. A loop needs a task's only output, so this is a task of its own."""
    from pathlib import Path

    from polyrhythm.steps.form import list_models

    return list_models(Path(panel.path))
