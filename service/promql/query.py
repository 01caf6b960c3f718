"""One `[[queries]]` table of the config file."""

from typing import Self

import httpx
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from service.alerts.fields import Address, Token
from service.contract.settings import Duration
from streaming_core.errors import InputError

_TWO_WEEKS = 14 * 86_400  # enough to see a weekly cycle repeat, and within Prometheus's default retention
_LEAST_DELAY, _MOST_DELAY = 5.0, 60.0


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = Field(pattern=r"^[A-Za-z0-9_.-]{1,64}$")
    url: Address
    query: str = Field(min_length=1)
    every: Duration = 60.0
    history: Duration = _TWO_WEEKS
    delay: Duration | None = None
    max_series: int = Field(default=1000, ge=1, le=50_000, strict=True)
    token: Token | None = None

    @property
    def step_ms(self) -> int:
        return round(1000 * self.every)

    @property
    def settling_seconds(self) -> float:
        """The age at which a step is complete. A sample is dated when its scrape starts, and stored later."""
        return min(max(self.every, _LEAST_DELAY), _MOST_DELAY) if self.delay is None else self.delay

    @field_validator("every")
    @classmethod
    def _is_not_too_often(cls, seconds: float) -> float:
        if seconds < 0.1:
            raise ValueError("expected at least 0.1s")
        return seconds

    @model_validator(mode="after")
    def _has_one_authentication(self) -> Self:
        if self.token and httpx.URL(self.url.get_secret_value()).userinfo:
            raise InputError("token", "give a token, or a user and password in the url, but not both")
        return self
