"""The compiled pipelines, and the arguments that start them."""

import json
import re
from pathlib import Path
from typing import Any

from polyrhythm import storage
from polyrhythm.errors import InputError
from polyrhythm.settings import Settings


def pipeline_file(name: str) -> Path:
    """In the wheel, or else in the checkout that is installed as editable."""
    package = Path(__file__).parents[1]
    packaged = package / "pipelines" / f"{name}.yaml"
    return packaged if packaged.exists() else package.parents[1] / "pipelines" / f"{name}.yaml"


def pipeline_text(name: str, registry: str | None) -> str:
    """The compiled pipeline, with its images in a team's own registry."""
    text = pipeline_file(name).read_text(encoding="utf-8")
    if not registry:
        return text
    if not re.fullmatch(r"[\w.-]+(:\d+)?(/[\w.-]+)*/?", registry):
        raise InputError("The registry is not valid; write it as HOST/PATH, with no scheme and no password.")
    return re.sub(r"(?<=: )(?=polyrhythm-(cpu|cuda):)", f"{registry.rstrip('/')}/", text)


def arguments(pipeline: str, data: str, settings: Settings) -> dict[str, Any]:
    """The run form filled in. JSON is YAML, so the field `settings` can carry whatever has no field."""
    for field, location in (("data", data), ("out", settings.out), ("history", settings.history)):
        storage.refuse_secrets(location, field)
    given = settings.given()
    fields = {"horizon": given.pop("horizon")} if pipeline == "train" else {"name": given.pop("name")}
    # Kubeflow would take "{{$…}}" in a column's name for one of its placeholders.
    text = json.dumps(given, ensure_ascii=False).replace("{{", "{\\u007b")
    return {"data": data, **fields, "settings": text}
