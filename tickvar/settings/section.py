"""The base of every table in the settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from tickvar.errors import suggest


class Section(BaseModel):
    """Frozen, and strict about keys: a misspelt one is an error that suggests the nearest."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}: {suggest(key, cls.model_fields)}")
        return values
