"""Writing for a terminal, where users' text must stay text."""

from collections.abc import Mapping
from typing import Any

import typer

from service.wording.changes import describe

_COLOURS = {"detected": "red", "silent": "red", "moved": "yellow", "retracted": "green", "resumed": "green"}


def plain(text: str) -> str:
    """On one line, with whatever a terminal would act on spelled out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def print_event(event: Mapping[str, Any], dated: bool = True) -> None:
    kind = typer.style(f"{plain(event['type']):9}", fg=_COLOURS.get(event["type"]))
    stream = f"{plain(event['stream'])}  " if "stream" in event else ""
    change = "" if event["change"] is None else f"#{event['change']} "
    typer.echo(
        f"{kind} {stream}{change}{describe(event, dated)}{' (backfill)' if event.get('backfill') else ''}"
    )
