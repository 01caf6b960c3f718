"""A stream's settings: the detector's, and those that only make sense in a service."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from service.contract import limits
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.settings import ALERT_SETTINGS, Settings, seconds

# None of these alters a stored cell.
LIVE_SETTINGS = ALERT_SETTINGS | {"retention", "lateness", "silence_after", "expire_after", "time_unit"}

_YEAR = 365 * 86_400


def _as_seconds(given: object) -> object:
    if not isinstance(given, str):
        return given
    try:
        return float(given)
    except ValueError:
        return seconds(given)


Duration = Annotated[
    float,
    Field(ge=0, le=_YEAR, allow_inf_nan=False),
    BeforeValidator(_as_seconds),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0, "maximum": _YEAR}, {"type": "string"}]}),
]


class StreamSettings(Settings):
    retention: int = Field(
        default=100_000,
        ge=1,
        le=limits.RETENTION,
        description="How many of the newest points and array entries to keep. Results do not depend on it.",
    )
    lateness: Duration = Field(
        default=0.0,
        description="How long to hold each point (seconds, or 90s, 5m, 1h), so that "
        "points that arrive out of order are applied in order.",
    )
    silence_after: Duration | None = Field(
        default=None,
        description="Send a 'silent' event after this long without a point (seconds, or 5m, 1h).",
    )
    expire_after: Duration | None = Field(
        default=None, description="Delete the stream after this long without a point (seconds, or 1h, 7d)."
    )
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(
        default=None, description="The unit of times that are numbers. By default their size tells."
    )
    counter: bool = Field(
        default=False, description="The values are a running total: watch its rate per second, across resets."
    )

    @property
    def times_only(self) -> bool:
        """Whether a point is a time with no value."""
        return model_named(self.model).times_alone

    @field_validator("retention", "lateness", "silence_after", "expire_after", mode="before")
    @classmethod
    def _no_booleans_either(cls, given: object) -> object:
        if isinstance(given, bool):
            raise ValueError(f"cannot be {str(given).lower()}")
        return given

    @model_validator(mode="after")
    def _check_service_settings(self) -> Self:
        if self.counter and (self.times_only or self.model == "binary"):
            raise InputError("counter", f"it makes rates, which the {self.model} model does not take")
        if self.silence_after == 0:
            raise InputError("silence_after", "expected more than 0; leave it out for no 'silent' events")
        if self.expire_after == 0:
            raise InputError("expire_after", "expected more than 0; leave it out to keep the stream")
        return self


DEFAULTS = StreamSettings()
