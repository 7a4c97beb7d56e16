"""The connection to MLflow: a team's server, or the embedded SQLite store."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, urlsplit

import mlflow
from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from polyrhythm.errors import InputError, ServiceError
from polyrhythm.home import home

UI_PORT = 5000


def is_embedded() -> bool:
    return os.environ.get("MLFLOW_TRACKING_URI", "") in ("", embedded_uri())


def embedded_uri() -> str:
    return "sqlite:///" + quote((home() / "mlflow.db").as_posix(), safe="/: ")


def tracking_uri() -> str:
    return embedded_uri() if is_embedded() else os.environ["MLFLOW_TRACKING_URI"]


def public_address() -> str:
    """Where a browser finds MLflow, with any password left out."""
    address = urlsplit(os.environ.get("POLYRHYTHM_MLFLOW_URL") or tracking_uri())
    if address.scheme not in ("http", "https"):
        return f"http://127.0.0.1:{UI_PORT}"
    return address._replace(netloc=address.netloc.rpartition("@")[2]).geturl().rstrip("/")


@contextmanager
def connect() -> Iterator[MlflowClient]:
    """A client. Inside the block, MLflow's failures to answer become errors in the user's terms."""
    for name in ("mlflow", "alembic"):
        logging.getLogger(name).setLevel(logging.WARNING)
    try:
        if is_embedded():
            home().mkdir(parents=True, exist_ok=True)
            with FileLock(home() / "mlflow.lock"):  # two first starts at once would both create the tables
                client = MlflowClient(embedded_uri(), embedded_uri())
                client.search_registered_models(max_results=1)
        else:
            client = MlflowClient(tracking_uri())
        yield client
    except MlflowException as error:
        if error.get_http_status_code() in (401, 403):
            raise InputError(
                f"MLflow at {public_address()} refused access; check MLFLOW_TRACKING_USERNAME and "
                "MLFLOW_TRACKING_PASSWORD, and the server's allowed hosts."
            ) from None
        if error.message.startswith("API request to") or error.error_code == "TEMPORARILY_UNAVAILABLE":
            raise ServiceError(
                f"MLflow at {public_address()} did not answer; check MLFLOW_TRACKING_URI and run again."
            ) from None
        raise


@contextmanager
def fluent(run_id: str) -> Iterator[None]:
    """Point MLflow's global functions at a run, for the one call that the client lacks."""
    before = os.environ.get("MLFLOW_TRACKING_URI")
    mlflow.set_tracking_uri(tracking_uri())
    try:
        mlflow.start_run(run_id)
        try:
            yield
        finally:
            mlflow.end_run("RUNNING")
    finally:
        mlflow.set_tracking_uri(before)


def experiment(client: MlflowClient, name: str) -> str:
    """The id of a model's experiment, which is made on first use."""
    if (found := client.get_experiment_by_name(name)) is None:
        artifacts = (home() / "artifacts").as_uri() if is_embedded() else None
        try:  # without the tag, the UI opens in its view for language models
            return client.create_experiment(
                name, artifacts, {"mlflow.experimentKind": "custom_model_development"}
            )
        except MlflowException:
            if (found := client.get_experiment_by_name(name)) is None:  # or else another run was quicker
                raise
    if found.lifecycle_stage != "active":
        raise InputError(f'The MLflow experiment "{name}" was deleted; restore it, or choose another `name`.')
    return found.experiment_id
