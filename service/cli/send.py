"""`lastchange send`"""

import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service import limits
from service.reading import Options, ReadError, Series, read
from service.reading.follow import follow
from service.settings import StreamSettings
from service.wording import counted, moment
from streaming_core.models import model_named
from streaming_core.points import Points

from .batches import batches, settled, wire_times
from .connection import connected
from .flags import File, Url, with_settings_and_options
from .sources import chunks, is_live, open_source
from .terminal import plain, print_event

if TYPE_CHECKING:
    from service.client import Client

# A pipe cannot be read twice, so it waits out a long outage; but not so long that the service forgets a key.
_PIPE_PATIENCE = limits.RECEIPT_SECONDS / 2


@with_settings_and_options()
def send(
    file: File,
    stream: Annotated[str, typer.Option(metavar="NAME", help="The stream, which is created if it is new.")],
    url: Url = None,
    backfill: Annotated[
        bool, typer.Option("--backfill", help="This is history: its events are recorded, but notify no one.")
    ] = False,
    *,
    given: dict[str, Any],
    options: Options,
) -> None:
    """Send a file to a stream, or follow a pipe live."""
    with open_source(file) as source:
        live = is_live(source)
        with connected(url, _PIPE_PATIENCE if live else 60) as client:
            wanted = _present_settings(client, stream) | given
            settings = StreamSettings(**wanted)
            options = options.model_copy(update={"time_unit": options.time_unit or settings.time_unit})
            sender = _Sender(client, stream, settings, backfill, create=wanted if given else None)
            if live:
                parts = follow(chunks(source), options, settings.times_only)
                sender.send(settled(map(sender.check, parts)), total=None)
            else:
                points = sender.check(read(source.read(), options, times_only=settings.times_only))
                sender.send([] if points is None else [points], total=0 if points is None else len(points))


def _present_settings(client: "Client", stream: str) -> dict[str, Any]:
    from service.client import Refused

    try:
        return client.stream(stream)["settings"]
    except Refused as refusal:
        if refusal.status in (403, 404):  # a token may allow writing only
            return {}
        raise


class _Sender:
    def __init__(
        self,
        client: "Client",
        stream: str,
        settings: StreamSettings,
        backfill: bool,
        create: dict[str, Any] | None,
    ) -> None:
        self._client = client
        self._stream = stream
        self._settings = settings
        self._backfill = backfill
        self._create = create
        self._tally: Counter[str] = Counter()

    def check(self, series: Series) -> Points | None:
        """The service's own checks, run first so that a bad row late in a file stores nothing."""
        if not len(series):
            return None
        points, missing = series.points(self._settings)
        self._tally["missing"] += missing
        if points.times is not None and (points.times > time.time() + limits.FUTURE_SECONDS).any():
            reason = f"{moment(points.times[-1])} is in the future"
            raise ReadError("time", f"{reason}. If it was misread", option="time_unit", choices=["UNIT"])
        return points

    def send(self, parts: Iterable[Points], total: int | None) -> None:
        try:
            with _progress(total) as advance:
                for points in parts:
                    for batch in batches(points):
                        self._post(batch)
                        advance(len(batch))
        except BaseException:
            if self._tally["accepted"]:
                print(f"Stopped early. Confirmed so far: {self._summary()}", file=sys.stderr)
            raise
        if not self._tally.total():
            raise typer.TyperException("there is a header but no data")
        print(f"Stored {self._summary()}")

    def _post(self, points: Points) -> None:
        if self._create is not None:
            self._client.create(self._stream, **self._create)
            self._create = None
        columns = {"values": points.values}
        if points.weights is not None:
            columns[str(model_named(self._settings.model).column)] = points.weights
        if points.values.shape[1] == 1:
            columns = {name: column[:, 0] for name, column in columns.items()}
        arguments: dict[str, Any] = columns | wire_times(points)
        receipt = self._client.send(self._stream, backfill=self._backfill, **arguments)
        self._tally.update(accepted=receipt["accepted"], **receipt["skipped"])
        for event in receipt["events"]:
            if event["type"] != "final":
                print_event(event)

    def _summary(self) -> str:
        skipped = [
            f"{self._tally[kind]:,} {kind}" for kind in ("missing", "late", "duplicate") if self._tally[kind]
        ]
        summary = f"{counted(self._tally['accepted'], 'point')} in {plain(self._stream)}"
        return f"{summary}; skipped {', '.join(skipped)}." if skipped else f"{summary}."


@contextmanager
def _progress(total: int | None) -> Iterator[Any]:
    """A function to call with each number of points sent. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda count: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = (
        BarColumn(),
        "{task.completed:,.0f} points" + (f" of {total:,}" if total else ""),
        TimeElapsedColumn(),
    )
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        task = progress.add_task("", total=total)
        yield lambda count: progress.advance(task, count)
