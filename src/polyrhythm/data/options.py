"""The settings that say how to read a table. `polyrhythm.settings.Settings` extends them."""

from pydantic import BaseModel, ConfigDict, Field


class ReadOptions(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, protected_namespaces=()
    )

    time: str | None = Field(None, description="The time column.")
    id: str | None = Field(None, description="The column that names each item of a panel.")
    targets: list[str] | None = Field(None, description="The columns to forecast.")
    covariates: list[str] | None = Field(None, description="Columns whose values are known in advance.")
    frequency: str | None = Field(None, description="A pandas alias such as `h`, `B` or `MS`.")
