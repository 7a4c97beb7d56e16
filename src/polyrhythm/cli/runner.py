"""Executes a compiled pipeline through `kfp.local`, in a process of its own whose output goes to a log."""

import json
import shlex
import sys
from pathlib import Path

from kfp import components, local
from kfp.local import subprocess_task_handler


def _with_interpreter(command: list[str], interpreter: str) -> list[str]:
    """kfp replaces "python3" in every argument, a user's paths included. Only its own scripts need that."""
    scripts = {
        index + 1
        for index, part in enumerate(command)
        if part in ("-c", "-ec") and command[index - 1] == "sh"
    }
    return [
        part.replace("python3", shlex.quote(interpreter)) if i in scripts else part
        for i, part in enumerate(command)
    ]


def main(pipeline: str, folder: Path) -> None:
    subprocess_task_handler.replace_python_executable = _with_interpreter
    local.init(local.SubprocessRunner(use_venv=False), pipeline_root=str(folder / "artifacts"))
    components.load_component_from_file(pipeline)(**json.loads((folder / "arguments.json").read_text()))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
