"""Writing for a terminal, where users' text must stay text."""

from collections.abc import Mapping, Sequence
from typing import Any

import typer

from service.reading import Contents
from service.wording.changes import describe
from service.wording.incidents import ending

_COLOURS = {"detected": "red", "silent": "red", "moved": "yellow", "retracted": "green", "resumed": "green"}
_USES = {
    "values": "values",
    "time": "times",
    "weights": "weights",
    "units": "units",
    "series": "series",
    "rows": "row labels",
}
_MOST_COLUMNS = 50


def plain(text: str) -> str:
    """On one line, with whatever a terminal would act on spelled out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def columns_read(contents: Contents) -> str:
    """'Read values from cpu and mem; times from Time. Skipped spare (empty).'"""
    used = contents.columns()
    uses = [f"{noun} from {listed(used[use], _MOST_COLUMNS)}" for use, noun in _USES.items() if used[use]]
    skipped = [f"{name} ({why})" for name, why in contents.skipped.items()]
    line = f"Read {'; '.join(uses) or 'no column'}."
    return plain(f"{line} Skipped {listed(skipped, len(skipped))}." if skipped else line)


def listed(names: Sequence[str], most: int) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def print_event(event: Mapping[str, Any], dated: bool = True) -> None:
    kind = typer.style(f"{plain(event['type']):9}", fg=_colour(event))
    stream = f"{plain(event['stream'])}  " if "stream" in event else ""
    change = "" if event["change"] is None else f"#{event['change']} "
    typer.echo(
        f"{kind} {stream}{change}{describe(event, dated)}{' (backfill)' if event.get('backfill') else ''}"
    )


def _colour(event: Mapping[str, Any]) -> str | None:
    """Only what needs attention is red."""
    if event.get("severity") == "minor":
        return None
    return _COLOURS.get(event["type"]) if event.get("ends") is None else "green"


def print_incident(message: Mapping[str, Any]) -> None:
    is_over = message["state"] == "resolved"
    news = f"{message['phase']}, {ending(message)}" if is_over else message["phase"]
    kind = typer.style(f"{'incident':9}", fg="green" if is_over else "red")
    typer.echo(f"{kind} #{message['id']} {plain(news)}: {plain(message['summary'])}")
