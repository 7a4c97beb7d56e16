"""How both pipelines end."""

from kfp import dsl

from components.fail_on_flags import fail_on_flags
from components.forecast import forecast
from pipelines.pods import LIGHT, TINY, configure


def publish(**artifacts: dsl.Artifact) -> None:
    verdict = configure(forecast(**artifacts), LIGHT).outputs["Output"]
    with dsl.If(verdict != "", name="flagged"):
        configure(fail_on_flags(verdict=verdict), TINY, retries=0)
