"""`lastchange mark` and `lastchange mute`"""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from service.wording.changes import moment

from .connection import connected
from .flags import Url
from .terminal import plain

_GLOB_HELP = "such as 'web.*' or '*service=\"checkout\"*'"


def mark(
    text: Annotated[str, typer.Argument(metavar="TEXT", help="What happened, such as 'deploy 41'.")],
    stream: Annotated[
        str, typer.Option(metavar="GLOB", help=f"The streams it is about, {_GLOB_HELP}.")
    ] = "*",
    time: Annotated[
        str | None, typer.Option("--time", metavar="TIME", help="A date or a Unix time; now by default.")
    ] = None,
    url: Url = None,
) -> None:
    """Note a deploy or another happening. Incidents show the markers just before them."""
    with connected(url) as client:
        marker = client.mark(text, stream=stream, time=time)
    print(plain(f"Marker {marker['id']}: {marker['text']}, at {moment(marker['time'])} UTC, on {stream}"))


def mute(
    glob: Annotated[
        str | None,
        typer.Argument(metavar="[GLOB]", help=f"The streams, {_GLOB_HELP}. With none, list the mutes."),
    ] = None,
    until: Annotated[
        str, typer.Option("--for", "--until", metavar="TIME", help="A length such as 2h, or a date.")
    ] = "1h",
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="A date; now by default.")
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for whoever finds the mute.")] = "",
    lift: Annotated[int | None, typer.Option(metavar="ID", help="End this mute instead.")] = None,
    url: Url = None,
) -> None:
    """Keep some streams from notifying anyone for a while. Their changes are still stored."""
    if lift is not None and glob is not None:
        raise typer.BadParameter("it takes a mute's id, and no glob", param_hint="--lift")
    with connected(url) as client:
        if lift is not None:
            client.unmute(lift)
            print(f"Mute {lift} is lifted.")
        elif glob is not None:
            print(_line(client.mute(glob, until, start=start, reason=reason)))
        else:
            print("\n".join(map(_line, client.mutes())) or "Nothing is muted.")


def _line(mute: Mapping[str, Any]) -> str:
    period = f"from {moment(mute['from'])} until {moment(mute['until'])} UTC"
    return plain(f"Mute {mute['id']}: {mute['stream']} {period}{mute['reason'] and ': '}{mute['reason']}")
