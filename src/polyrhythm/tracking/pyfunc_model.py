"""The registered model. MLflow copies this file beside the weights and runs it to load them."""

from typing import Any

import numpy as np
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import set_model
from mlflow.protos.databricks_pb2 import INVALID_PARAMETER_VALUE
from mlflow.pyfunc import PythonModel, PythonModelContext

import polyrhythm


class BadRequest(MlflowException, polyrhythm.InputError):
    """An InputError to Python callers, and a 400 with its cause to the scoring server's."""


class ForecastModel(PythonModel):
    _skip_type_hint_validation = True  # the reader checks the table, and says more about what is wrong

    def load_context(self, context: PythonModelContext) -> None:
        self.forecaster = polyrhythm.load(context.artifacts["forecaster"])

    def predict(
        self, context: PythonModelContext, model_input: pd.DataFrame, params: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        try:
            return self.forecaster.predict(_table(model_input))
        except polyrhythm.InputError as error:
            raise BadRequest(str(error), INVALID_PARAMETER_VALUE) from None


def _table(request: Any) -> pd.DataFrame:
    """Only ever a table. Text would be taken for a path, and a request must not name the server's files."""
    if isinstance(request, pd.DataFrame):
        return request
    try:
        if isinstance(request, np.ndarray) and request.dtype == object:  # records, sent as `instances`
            request = list(request)
        return pd.DataFrame(request)
    except (TypeError, ValueError):
        raise polyrhythm.InputError(
            "The request holds no table; send history as CSV or `dataframe_split`."
        ) from None


set_model(ForecastModel())
