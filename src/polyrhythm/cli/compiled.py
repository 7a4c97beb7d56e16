"""The compiled pipelines, and the arguments that start them."""

import json
from pathlib import Path
from typing import Any

from polyrhythm.settings import Settings


def pipeline_file(name: str) -> Path:
    """In the wheel, or else in the checkout that is installed as editable."""
    package = Path(__file__).parents[1]
    packaged = package / "pipelines" / f"{name}.yaml"
    return packaged if packaged.exists() else package.parents[1] / "pipelines" / f"{name}.yaml"


def arguments(pipeline: str, data: str, settings: Settings) -> dict[str, Any]:
    """The run form filled in. JSON is YAML, so the field `settings` can carry whatever has no field."""
    given = settings.given()
    fields = {"horizon": given.pop("horizon")} if pipeline == "train" else {"name": given.pop("name")}
    # Kubeflow would take "{{$…}}" in a column's name for one of its placeholders.
    text = json.dumps(given, ensure_ascii=False).replace("{{", "{\\u007b")
    return {"data": data, **fields, "settings": text}
