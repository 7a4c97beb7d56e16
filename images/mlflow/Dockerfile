# The MLflow server, with its login, PostgreSQL and S3. `manifests/base/mlflow.yaml` configures it.
ARG BASE_IMAGE=python:3.11.14-slim-bookworm

FROM ${BASE_IMAGE}
ENV PATH=/opt/venv/bin:$PATH PIP_NO_CACHE_DIR=1 PYTHONUNBUFFERED=1 HOME=/tmp GIT_PYTHON_REFRESH=quiet
WORKDIR /opt/mlflow
COPY constraints.txt ./
RUN python3 -m venv /opt/venv \
 && pip install --constraint constraints.txt 'mlflow[auth]' boto3 psycopg2-binary
COPY images/mlflow/auth.ini images/mlflow/provision.py ./
USER 65532:65532
CMD ["mlflow", "server", "--app-name=basic-auth"]
