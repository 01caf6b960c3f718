"""`detect --fail-on`: whether a build should fail."""

from collections.abc import Sequence
from enum import StrEnum

import typer

from service.survey.findings import Finding
from service.survey.standing import standing
from streaming_core.results import Event

from .terminal import listed

_MOST_NAMES = 10


class Way(StrEnum):
    up = "up"
    down = "down"
    both = "both"


class Failed(typer.TyperException):
    exit_code = 3


def offenders(findings: Sequence[Finding], way: Way, min_change: float | str | None) -> list[str]:
    """The series in which a major change that way still stands."""
    return [
        found.source.name
        for found in findings
        if any(_goes(change, way) for change in standing(found.changes, min_change))
    ]


def verdict(names: Sequence[str], way: Way) -> str:
    kind = {Way.up: "rise", Way.down: "fall", Way.both: "change"}[way]
    return (
        f"a major {kind} still stands in {listed(names, _MOST_NAMES)}" if names else f"no major {kind} stands"
    )


def _goes(change: Event, way: Way) -> bool:
    """A change of spread moves the values neither up nor down."""
    return way is Way.both or (change.direction == way and change.aspect != "spread")
