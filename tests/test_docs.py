"""docs/settings.md is written from the settings models: `python -m tests.test_docs` rewrites it."""

import json
import re
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from polyrhythm.catalog import MODELS, model_class
from polyrhythm.models.config import NetworkConfig
from polyrhythm.settings import Settings

ROOT = Path(__file__).parents[1]
INTRODUCTION = """# Settings

The same names serve the YAML file of `--config`, the keywords of `polyrhythm.fit`, and the pipeline's field
`settings`. A flag wins over the file. An unknown name is an error.

```yaml
targets: [demand]
covariates: [temperature]
holidays: AU-VIC
quantiles: [0.05, 0.5, 0.95]
model_settings:
  mlf: {squeeze: 8, max_steps: 3000}
```
"""


def rows(model, prefix="", without=()):
    for name, field in model.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        if name in without:
            continue
        if nested := [
            kind
            for kind in kinds
            if isinstance(kind, type) and issubclass(kind, BaseModel) and name != "members"
        ]:
            yield from rows(nested[0], f"{prefix}{name}.")
            continue
        default = "" if field.is_required() or field.default is None else f"`{json.dumps(field.default)}`"
        yield f"| `{prefix}{name}` | {default.replace(chr(34), '')} | {field.description} |"


def table(lines):
    return "\n".join(["| setting | default | |", "| --- | --- | --- |", *lines]) + "\n"


def settings_page():
    parts = [INTRODUCTION, table(rows(Settings)), "## Model settings\n"]
    parts += [
        "A [preset](models.md#presets) may change these defaults. Every network takes:\n",
        table(rows(NetworkConfig)),
    ]
    for name, entry in MODELS.items():
        if lines := list(
            rows(model_class(name).Config, without=NetworkConfig.model_fields if entry.is_network else ())
        ):
            parts += [f"### {name}\n", table(lines)]
    return "\n".join(parts)


def test_the_settings_page_is_not_stale():
    assert (ROOT / "docs" / "settings.md").read_text() == settings_page(), "run `python -m tests.test_docs`"


def test_every_link_in_the_docs_leads_to_a_file():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


if __name__ == "__main__":
    (ROOT / "docs" / "settings.md").write_text(settings_page())
