"""`lastchange send`"""

import sys
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.contract import limits
from service.contract.settings import StreamSettings
from service.reading import Options, ReadError, Series, read
from service.reading.follow import follow
from service.wording.changes import counted
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points

from .batches import batches, settled, wire_times
from .connection import connected
from .flags import File, Url, with_settings_and_options
from .sources import chunks, is_live, open_source
from .terminal import plain, print_event

if TYPE_CHECKING:
    from lastchange.client import Client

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
            wanted = client.settings(stream) | given
            settings = StreamSettings(**wanted)
            options = options.model_copy(update={"time_unit": options.time_unit or settings.time_unit})
            sender = _Sender(client, stream, settings, backfill, create=wanted if given else None)
            if live:
                parts = follow(chunks(source), options, settings.times_only)
                sender.send(settled(sender.check_pipe(parts)), total=None)
            else:
                whole = sender.check_file(read(source.read(), options, times_only=settings.times_only))
                sender.send(whole, total=sum(map(len, whole)))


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

    def check_file(self, series: Series) -> list[Points]:
        """All is checked first, so that a bad row late in a file stores nothing."""
        if refusal := self._first_bad_row(series, live=False):
            raise refusal
        if series.times is None and len(series) > 1 and isinstance(season := self._settings.season, str):
            # They would all get one time of arrival, and so one place in the cycle.
            raise InputError("times", f"a season of {season} needs times; or give it in points")
        return [self._prepare(series)] if len(series) else []

    def check_pipe(self, parts: Iterable[Series]) -> Iterator[Points | None]:
        """The points up to the first bad row. None says that nothing has come."""
        for series in parts:
            refusal = self._first_bad_row(series, live=True)
            if refusal:  # of newest-first rows, storing the first would make all the others late
                series = series.take(slice(0 if series.is_newest_first() else refusal.row))
            yield self._prepare(series) if len(series) else None
            if refusal:
                raise refusal

    def _first_bad_row(self, series: Series, live: bool) -> ReadError | None:
        """The service's own checks. They judge a whole batch, so bisection finds the row."""
        from service.detect.intake import Batch
        from service.detect.monitor import check_batch

        now = time.time()
        timed = series.times is not None or live  # `_prepare` leaves a pipe's counter one total a request

        def trouble(last_row: int) -> InputError | None:
            try:
                batch = Batch(*series.take(slice(last_row + 1)).points(self._settings, now), timed)
                check_batch(self._settings, batch, now)
            except InputError as error:
                return error
            return None

        if not len(series) or not (whole := trouble(len(series))):
            return None
        row = bisect_left(range(len(series)), True, key=lambda row: trouble(row) is not None)
        error = trouble(row) or whole
        line = None if series.lines is None else series.lines[row]
        option, choices = (error.option, error.choices) if isinstance(error, ReadError) else (None, ())
        return ReadError(error.field, error.reason, row, line=line, option=option, choices=choices)

    def _prepare(self, series: Series) -> Points:
        points, missing = series.points(self._settings, time.time())
        self._tally["missing"] += missing
        # Under "values" alone, the counts of events would be read as their times.
        if series.times is not None or self._settings.times_only:
            return points
        if self._settings.counter and len(points) > 1:
            # Totals that queued up have no times to make rates from, and the newest includes the others.
            self._tally["superseded"] += len(points) - 1
            points = points.take(slice(-1, None))
        return replace(points, times=None, fine=None)  # the service's clock stamps them

    def send(self, parts: Iterable[Points], total: int | None) -> None:
        try:
            with _progress(total) as advance:
                for points in parts:
                    for batch in batches(points):
                        self._post(batch)
                        advance(len(batch))
        except BaseException as error:
            if self._tally["accepted"] or (total is None and isinstance(error, InputError)):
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
        kinds = ("missing", "late", "duplicate", "superseded")
        skipped = [f"{self._tally[kind]:,} {kind}" for kind in kinds if self._tally[kind]]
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
