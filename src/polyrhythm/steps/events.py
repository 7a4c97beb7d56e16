"""How a step tells the terminal what it is doing: JSON lines in a file that `polyrhythm run` follows."""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from polyrhythm.errors import InputError, ServiceError

EVENTS_FILE = "POLYRHYTHM_EVENTS"
TASKS_AT_ONCE = "POLYRHYTHM_TASKS_AT_ONCE"  # set where training tasks share one machine


class Step:
    def __init__(self, name: str) -> None:
        self.name, self.summary = name, ""
        self._reported = 0.0

    def emit(self, event: str, **content: Any) -> None:
        if path := os.environ.get(EVENTS_FILE):
            with open(path, "a", encoding="utf-8") as file:  # noqa: PTH123
                file.write(json.dumps({"event": event, "step": self.name, **content}) + "\n")

    def note(self, text: str) -> None:
        print(f"{self.name}: {text}", flush=True)
        self.emit("note", text=text)

    def progress(self, share: float) -> None:
        if share - self._reported >= 0.01:
            self._reported = share
            self.emit("progress", share=share)


@contextmanager
def step(name: str) -> Iterator[Step]:
    """Announce a step's start and its end. A failure that is no bug ends the process with one sentence."""
    current, started = Step(name), time.monotonic()
    current.emit("start")
    try:
        yield current
    except (InputError, ServiceError) as error:
        status = 2 if isinstance(error, InputError) else 1
        current.emit("error", text=str(error), status=status)
        print(f"{name}: {error}", file=sys.stderr, flush=True)
        raise SystemExit(status) from error
    except Exception as error:
        current.emit("error", text=f"The step {name} failed with {type(error).__name__}: {error}", status=1)
        raise
    print(f"{name}: {current.summary}", flush=True)
    current.emit("done", text=current.summary, seconds=time.monotonic() - started)
