"""The bodies of incidents, markers and mutes: those that are checked, and those that OpenAPI shows."""

import contextlib
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from service.alerts.fields import Glob
from service.reading import read_time
from service.wording.changes import moment
from streaming_core.errors import InputError
from streaming_core.results import Event
from streaming_core.units import seconds

ID = {"name": "id", "in": "path", "required": True, "schema": {"type": "integer", "minimum": 1}}

_TEXT_LENGTH = 500
_TIME_SCHEMA = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]})
_LAST_SECOND = 253_402_300_799  # of the year 9999


def _as_moment(given: object) -> float:
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise ValueError("expected a Unix time or a date")
    try:
        time = read_time(given)[0]
    except InputError as error:
        raise ValueError(error.reason) from None
    if not abs(time) <= _LAST_SECOND:
        raise ValueError("expected a Unix time or a date")
    return time


def _check_text(text: str) -> str:
    if not text.strip():
        raise ValueError("it cannot be blank")
    return text


Moment = Annotated[float, BeforeValidator(_as_moment), _TIME_SCHEMA]
Text = Annotated[str, Field(max_length=_TEXT_LENGTH)]


class NewMarker(BaseModel):
    model_config = ConfigDict(extra="forbid")

    text: Annotated[Text, AfterValidator(_check_text)]
    time: Moment | None = Field(default=None, description="A Unix time or a date. Default: now.")
    stream: Glob = Field(default="*", description="A glob of the streams that it is about.")


class NewMute(BaseModel):
    model_config = ConfigDict(extra="forbid")

    stream: Glob = Field(description="A glob of the streams to mute.")
    start: Moment | None = Field(default=None, alias="from", description="Default: now.")
    until: Annotated[object, _TIME_SCHEMA] = Field(description="A Unix time, a date, or a length such as 2h.")
    reason: Text = ""

    def period(self, now: float) -> tuple[float, float]:
        start = now if self.start is None else self.start
        until = self.until
        if isinstance(until, str):
            with contextlib.suppress(ValueError):
                until = start + seconds(until)
        try:
            end = _as_moment(until)
        except ValueError as error:
            raise InputError("until", f"{error}; or give a length such as 30m, 2h or 1d") from None
        if end <= start:
            reason = (
                f"{moment(end)} UTC is not after the mute's start; give a later time, or a length such as 2h"
            )
            raise InputError("until", reason)
        return start, end


class Marker(BaseModel):
    id: int
    text: str
    time: float
    stream: str


class MarkerList(BaseModel):
    markers: list[Marker]


class Mute(BaseModel):
    id: int
    stream: str
    start: float = Field(alias="from")
    until: float
    reason: str
    created_at: float


class MuteList(BaseModel):
    mutes: list[Mute]


@dataclass(kw_only=True)
class IncidentChange(Event):
    """Its newest event, but `at_index` and `at_time` say when it joined."""

    stream: str
    labels: dict[str, str]
    counter: bool
    status: Literal["standing", "ended", "retracted"]
    ended_time: float | None
    ended_by: int | None


class Acknowledged(BaseModel):
    """All that a token without the read scope is shown of an incident."""

    id: int
    state: Literal["open", "acknowledged", "resolved"]


class Incident(Acknowledged):
    summary: str
    time: float = Field(description="When its first change happened, by the data's clock.")
    at_time: float = Field(description="When it opened, by the data's clock.")
    end_time: float | None
    resolution: Literal["ended", "retracted", "normal"] | None
    streams: int
    labels: dict[str, str] = Field(description="Those that at least nine in ten of its streams share.")
    group: dict[str, str] = Field(description="Its values of the config file's group_by labels.")
    markers: list[Marker]
    changes: list[IncidentChange] = Field(description="The likeliest cause first.")
    change_count: int
    muted: bool
    revision: int
    opened_at: float
    updated_at: float
    acknowledged_at: float | None
    resolved_at: float | None


class IncidentPage(BaseModel):
    incidents: list[Incident]
    next: str | None = Field(description="Pass it as `page` to go on.")
