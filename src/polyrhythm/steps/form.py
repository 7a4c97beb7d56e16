"""From the pipeline's run form to settings. Kubeflow has no null, so "" and 0 mean not given."""

from pathlib import Path
from typing import Any

from polyrhythm import formats
from polyrhythm.catalog import MODELS
from polyrhythm.errors import InputError
from polyrhythm.settings import Settings, from_yaml, parse


def settings_from_form(more: str, **fields: Any) -> Settings:
    """`more` is the YAML text of the field `settings`. `targets` is a list with commas."""
    values = from_yaml(more, "The field `settings`")
    if targets := fields.get("targets"):
        fields["targets"] = [name.strip() for name in targets.split(",")]
    for key, value in fields.items():
        if value and values.setdefault(key, value) != value:
            raise InputError(
                f"`{key}` is {value!r} in its own field and {values[key]!r} in `settings`; give it only once."
            )
    return parse(Settings, values)


def list_models(panel: Path) -> list[str]:
    """The run's models in the table's order, slowest first."""
    settings = Settings.model_validate(formats.read_json(panel / "run.json", "run")["settings"])
    return [name for name in MODELS if name in settings.models]
