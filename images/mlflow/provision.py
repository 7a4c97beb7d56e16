"""Create the buckets, and the MLflow accounts of the pipelines and of serving. It can run again."""

import os

import boto3
from botocore.exceptions import ClientError
from mlflow.exceptions import MlflowException
from mlflow.server.auth.client import AuthServiceClient


def ensure_bucket(address: str) -> None:
    s3, bucket = boto3.client("s3"), address.removeprefix("s3://").partition("/")[0]
    try:
        s3.head_bucket(Bucket=bucket)
    except ClientError as error:
        if error.response["Error"]["Code"] != "404":
            raise
        region = s3.meta.region_name  # S3 refuses to be told its default region
        where = {} if region == "us-east-1" else {"CreateBucketConfiguration": {"LocationConstraint": region}}
        s3.create_bucket(Bucket=bucket, **where)
    print(f"The bucket {bucket} is there.")


def ensure_account(name: str, password: str) -> None:
    accounts = AuthServiceClient(os.environ["MLFLOW_TRACKING_URI"])
    try:
        accounts.create_user(name, password)
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    print(f"The MLflow account {name} is there.")


if __name__ == "__main__":
    ensure_bucket(os.environ["POLYRHYTHM_STORAGE"])
    ensure_bucket(os.environ["MLFLOW_ARTIFACTS_DESTINATION"])
    for role in ("PIPELINE", "SERVING"):
        ensure_account(os.environ[f"{role}_USERNAME"], os.environ[f"{role}_PASSWORD"])
