"""`lastchange send`"""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.contract import limits
from service.contract.labels import check_labels
from service.contract.names import check_name
from service.contract.settings import StreamSettings
from service.reading import Contents, FileOptions, NamedSeries, ReadError, Series, read_all
from service.reading.follow import follow
from service.wording.changes import counted
from streaming_core.errors import InputError

from .connection import connected
from .flags import File, Url, with_settings_and_options
from .sender import Sender
from .sources import chunks, is_live, open_source
from .terminal import columns_read, plain

if TYPE_CHECKING:
    from lastchange.client import Client

# A pipe cannot be read twice, so it waits out a long outage; but not so long that the service forgets a key.
_PIPE_PATIENCE = limits.RECEIPT_SECONDS / 2
_SKIPPED = ("missing", "late", "duplicate", "superseded")


@with_settings_and_options()
def send(
    file: File,
    stream: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The stream, which is created if it is new. Several series go to NAME.SERIES, "
            "or without this flag to streams of their own names.",
        ),
    ] = None,
    url: Url = None,
    backfill: Annotated[
        bool, typer.Option("--backfill", help="This is history: its events are recorded, but notify no one.")
    ] = False,
    rebuild: Annotated[
        bool,
        typer.Option(
            "--rebuild",
            help="Analyse the stream afresh, to take points older than its newest or a setting like --model.",
        ),
    ] = False,
    *,
    given: dict[str, Any],
    options: FileOptions,
) -> None:
    """Send every series of a file to a stream of its own, or follow a pipe live."""
    with open_source(file) as source:
        live = is_live(source)
        with connected(url, _PIPE_PATIENCE if live else 60) as client:
            settings = StreamSettings(**(given if stream is None else client.settings(stream) | given))
            options = options.model_copy(update={"time_unit": options.time_unit or settings.time_unit})
            how = {"backfill": backfill, "rebuild": rebuild}
            delivery = _Delivery(client, stream, given, how, several=bool(options.group_by))
            try:
                if live:
                    delivery.send_pipe(follow(chunks(source), options, settings.times_only))
                else:
                    delivery.send_file(read_all(source.read(), options, times_only=settings.times_only))
            except BaseException as error:
                if delivery.tally()["accepted"] or (live and isinstance(error, InputError)):
                    print(f"Stopped early. Confirmed so far: {delivery.summary()}", file=sys.stderr)
                raise
    delivery.report()


class _Delivery:
    """The series of one file or pipe, each with its sender."""

    def __init__(
        self, client: "Client", stream: str | None, given: dict[str, Any], how: dict[str, Any], several: bool
    ) -> None:
        self._client, self._stream, self._given, self._how = client, stream, given, how
        self._several = several
        self._senders: dict[str, Sender] = {}
        self._first: Contents | None = None

    def send_file(self, contents: Contents) -> None:
        checked = [(sender, sender.check_file(series)) for sender, series in self._routed(contents)]
        with _progress(sum(len(points) for _, points in checked)) as advance:
            for sender, points in checked:
                sender.send(points, advance)

    def send_pipe(self, parts: Iterable[Contents | None]) -> None:
        with _progress(None) as advance:
            try:
                for contents in parts:
                    if contents is not None:
                        self._send_good_rows(self._routed(contents), advance)
                    self._release(advance, early=False)
            except (InputError, KeyboardInterrupt):
                self._release(advance, early=True)
                raise
            self._release(advance, early=True)

    def _send_good_rows(self, routed: list[tuple[Sender, Series]], advance: Callable[[int], None]) -> None:
        """Those before the first bad line of any series, which is then raised."""
        refusals = [error for sender, series in routed if (error := sender.first_bad_row(series, live=True))]
        refusal = min(refusals, key=lambda error: error.line or 0, default=None)
        for sender, series in routed:
            good = (
                series if refusal is None else series.take(slice(_rows_before(refusal, series, len(routed))))
            )
            if len(good):
                sender.send(sender.holder.add(sender.prepare(good)), advance)
        if refusal:
            raise refusal

    def _release(self, advance: Callable[[int], None], early: bool) -> None:
        for sender in self._senders.values():
            sender.send(sender.holder.release(early), advance)

    def _routed(self, contents: Contents) -> list[tuple[Sender, Series]]:
        filled = [one for one in contents.series if len(one.series)]
        if filled and self._first is None:
            self._first = contents
            self._several |= len(contents.series) > 1
        return [(self._sender(one), one.in_base_unit().series) for one in filled]

    def _sender(self, one: NamedSeries) -> Sender:
        if self._several:
            stream = check_name(one.name if self._stream is None else f"{self._stream}.{one.name}")
        elif self._stream is not None:
            stream = self._stream
        else:
            raise typer.BadParameter("this is one series, so name its stream", param_hint="--stream")
        if stream not in self._senders:
            wanted = self._client.settings(stream) | self._given
            create = wanted if self._given else None
            labels = {label.replace("=", " "): text for label, text in one.labels.items() if self._several}
            how = self._how | {"labels": check_labels(labels)}
            self._senders[stream] = Sender(self._client, stream, StreamSettings(**wanted), create, how)
        return self._senders[stream]

    def tally(self) -> Counter[str]:
        return sum((sender.tally for sender in self._senders.values()), Counter())

    def summary(self) -> str:
        tally = self.tally()
        skipped = [f"{count:,} {kind}" for kind in _SKIPPED if (count := tally[kind])]
        streams = (
            counted(len(self._senders), "stream") if self._several else plain(self._stream or "no stream")
        )
        summary = f"{counted(tally['accepted'], 'point')} in {streams}"
        return f"{summary}; skipped {', '.join(skipped)}." if skipped else f"{summary}."

    def report(self) -> None:
        tally = self.tally()
        if self._first is None or not tally.total():
            raise typer.TyperException("there is a header but no data")
        if self._first.has_named_columns():
            print(columns_read(self._first))
        for one in self._first.series:
            if (unit := one.in_base_unit().unit) != one.unit:
                print(plain(f"Converted {one.name} from {one.unit} to {unit or 'a plain count'}."))
        print(f"Stored {self.summary()}")
        if rebuilds := [sender.rebuilt for sender in self._senders.values() if sender.rebuilt]:
            points, trimmed = sum(one["points"] for one in rebuilds), sum(one["trimmed"] for one in rebuilds)
            lost = f", without {trimmed:,} that retention had dropped" if trimmed else ""
            print(f"Rebuilt {counted(len(rebuilds), 'stream')} from {counted(points, 'point')}{lost}.")
        if advice := _advice(tally, self._how["rebuild"]):
            print(advice, file=sys.stderr)


def _rows_before(refusal: ReadError, series: Series, among: int) -> int:
    if series.is_newest_first():  # storing the first would make all the others late
        return 0
    if refusal.line is None or series.lines is None:
        return (refusal.row or 0) if among == 1 else 0
    return sum(line < refusal.line for line in series.lines)


def _advice(tally: Counter[str], rebuild: bool) -> str:
    """Why points were not stored, and what to do."""
    lead = "" if tally["accepted"] else "Nothing was stored. "
    if tally["late"] and rebuild:
        return f"{lead}The late points could not be merged; send the whole history to another --stream."
    if tally["late"]:
        return (
            f"{lead}Late points are older than the stream's newest. Unless you have sent them before, "
            "add --rebuild to merge them into its history, or send them to another --stream."
        )
    if lead and tally["duplicate"]:
        return f"{lead}The stream has these points already, so there is nothing to do."
    return lead and f"{lead}Every value is missing; if the values are in another column, add --value-column."


@contextmanager
def _progress(total: int | None) -> Iterator[Callable[[int], None]]:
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
