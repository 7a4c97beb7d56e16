import uuid

import pytest

from tests.deployment.namespace import Namespace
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
