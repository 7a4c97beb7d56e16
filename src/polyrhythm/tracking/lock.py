"""One writer at a time for a model's aliases.

MLflow cannot compare and set an alias in one move. It does refuse to create a name twice, so the lock is an
empty registered model, which exists for the few requests that a promotion takes.
"""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from mlflow import MlflowClient

from polyrhythm.tracking.store import unless

SUFFIX = " (promotion in progress)"
ABANDONED_SECONDS = 60.0


@contextmanager
def locked(client: MlflowClient, model: str) -> Iterator[None]:
    name, mine = model + SUFFIX, uuid.uuid4().hex
    first_seen: dict[str, float] = {}  # by this machine's clock, which need not agree with the server's
    while (holder := _holder(client, name)) != mine:
        if holder is None:
            with unless("RESOURCE_ALREADY_EXISTS"):
                client.create_registered_model(name, description=mine)
        elif time.monotonic() - first_seen.setdefault(holder, time.monotonic()) > ABANDONED_SECONDS:
            _release(client, name, holder)
        else:
            time.sleep(0.2)
    try:
        yield
    finally:
        _release(client, name, mine)


def _holder(client: MlflowClient, name: str) -> str | None:
    with unless("RESOURCE_DOES_NOT_EXIST"):
        return client.get_registered_model(name).description or ""
    return None


def _release(client: MlflowClient, name: str, holder: str) -> None:
    if _holder(client, name) == holder:
        with unless("RESOURCE_DOES_NOT_EXIST"):
            client.delete_registered_model(name)
