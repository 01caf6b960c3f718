"""`lastchange watch`"""

import json
import sys
from typing import Annotated, Literal

import typer

from .connection import connected
from .flags import Url
from .terminal import plain, print_event, print_incident


def watch(
    glob: Annotated[
        str, typer.Argument(metavar="[GLOB]", help="The streams to watch, such as 'web.*'.")
    ] = "*",
    url: Url = None,
    types: Annotated[
        str, typer.Option(metavar="TYPES", help="Only these, such as incident or detected,retracted.")
    ] = "",
    severity: Annotated[
        Literal["major", "minor"] | None, typer.Option(help="major leaves out the minor changes.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each event as a line of JSON.")] = False,
    cursor: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Go on after the event that had this cursor.")
    ] = None,
) -> None:
    """Print events as they happen. After a lost connection it goes on where it was."""
    with connected(url) as client:
        for event in client.subscribe(glob, types=types, severity=severity, cursor=cursor):
            if event["type"] == "subscribed":
                print(f"Watching {plain(glob)}. Ctrl-C stops.", file=sys.stderr)
            elif as_json:
                print(json.dumps(event, separators=(",", ":")), flush=True)
            elif event["type"] == "gap":
                print(f"{'gap':9} {plain(event.get('detail', 'some events were lost'))}", flush=True)
            elif event["type"] == "incident":
                print_incident(event)
            else:
                print_event(event)
