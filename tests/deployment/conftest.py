import uuid

import pytest

from tests.deployment.namespace import Namespace
from tests.deployment.relay import Relay, serving
from tests.deployment.runtimes import Processes


@pytest.fixture(scope="session")
def namespace(tmp_path_factory):
    with Namespace(tmp_path_factory.mktemp("namespace"), Processes()).running() as running:
        yield running


@pytest.fixture
def as_pipeline(namespace, monkeypatch, tmp_path):
    """This process has a pipeline pod's variables and accounts."""
    monkeypatch.chdir(tmp_path)
    for variable, value in namespace.pipeline_environment().items():
        monkeypatch.setenv(variable, value)


@pytest.fixture
def name():
    return f"model-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def prefix(as_pipeline, name):
    return f"s3://polyrhythm/tests/{name}"


@pytest.fixture
def s3_relay(namespace, as_pipeline, monkeypatch):
    with serving(Relay(namespace.ports["s3"])) as relay:
        monkeypatch.setenv("AWS_ENDPOINT_URL", relay.url)
        yield relay


@pytest.fixture
def mlflow_relay(namespace, as_pipeline, monkeypatch):
    with serving(Relay(namespace.ports["mlflow"])) as relay:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", relay.url)
        yield relay


@pytest.fixture
def impatient(as_pipeline, monkeypatch):
    """The clients give up at once, where they would otherwise try for minutes."""
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
