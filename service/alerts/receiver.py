"""What every kind of receiver has in its table of the config file, and what it must provide."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from service.contract.settings import Duration
from service.feed.messages import TYPES, Severity
from service.wording.changes import describe, moment, what
from service.wording.incidents import ending, leaders

from .fields import Address, Globs, as_list
from .notices import Account, Phase

_OPENINGS = {"moved": "correction: ", "final": "now certain: ", "retracted": "retracted: "}


@dataclass(frozen=True, slots=True)
class Alert:
    """An event on its way to a receiver."""

    id: str  # the same for every attempt
    event: dict[str, Any]
    link: str  # to the stream's chart; empty without public_url
    told: float  # when this receiver was told of the change's detection; 0 if it has not been
    rate: bool  # the levels are a counter's rates, which its name would hide
    is_first: bool = False  # that the receiver hears of this change

    @property
    def news(self) -> str:
        """What happened, in plain words. It must make sense to someone who has read no earlier message."""
        event = self.event
        opening = "" if self.is_first else _OPENINGS.get(event["type"], "")
        opening += "its rate per second " if self.rate else ""
        if event["type"] == "retracted":
            return f"{opening}{what(event)} at {moment(event['time'])} UTC, but that did not last"
        return opening + describe(event)

    @property
    def summary(self) -> str:
        return f"{self.event['stream']}: {self.news}"


@dataclass(frozen=True, slots=True)
class Notice:
    """An incident on its way to a receiver."""

    id: str  # the same for every attempt
    phase: Phase
    incident: dict[str, Any]
    link: str  # to the dashboard; empty without public_url
    account: Account

    @property
    def headline(self) -> str:
        """It must make sense to someone who has read no earlier notice."""
        incident = self.incident
        if incident["state"] == "resolved":
            return f"Incident {incident['id']} is over, {ending(incident)}. It was: {incident['summary']}"
        return f"Incident {incident['id']}{' has grown' * (self.phase == 'updated')}: {incident['summary']}"

    @property
    def details(self) -> list[str]:
        return leaders(self.incident)


class Post(NamedTuple):
    url: str
    body: bytes  # JSON
    headers: dict[str, str]


class Receiver(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    pause: ClassVar[float] = 0.0  # seconds between messages
    forgets: ClassVar[bool] = False  # so a notice must be repeated for as long as it holds

    name: str = Field(pattern=r"^[A-Za-z0-9_.-]{1,64}$")
    kind: str
    url: Address
    stream: Globs = ("*",)
    # Only a stream that asks for it with silence_after has the last two.
    types: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(as_list)] = (
        "detected",
        "retracted",
        "silent",
        "resumed",
    )
    severity: Severity = "minor"  # the least that is sent of single changes
    wait: Duration = 10.0  # for an incident's siblings, before its first notice

    def wants(self, kind: str) -> bool:
        return kind in self.types

    def resolves(self, kind: str) -> bool:
        """Whether an event ends an alert that would otherwise go on firing."""
        return False

    def post(self, alert: Alert, now: float) -> Post:
        """The request for one attempt."""
        raise NotImplementedError

    def post_notice(self, notice: Notice, now: float) -> Post:
        """The same for an incident."""
        raise NotImplementedError

    @field_validator("types")
    @classmethod
    def _known_types(cls, types: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := set(types).difference(TYPES):
            raise ValueError(f"expected some of {', '.join(TYPES)}, got {min(unknown)[:60]!r}")
        return types
