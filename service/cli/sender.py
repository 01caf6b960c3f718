"""One series on its way to one stream: checked as the service would, then posted in batches."""

import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import typer

from service.contract.settings import StreamSettings
from service.reading import ReadError, Series
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points

from .batches import Holder, batches, wire_times
from .flags import spelled
from .terminal import print_event

if TYPE_CHECKING:
    from lastchange.client import Client
    from lastchange.replies import Rebuilt


@dataclass
class Sender:
    client: "Client"
    stream: str
    settings: StreamSettings
    create: dict[str, Any] | None  # the settings to put before the first points
    how: dict[str, Any]  # arguments of each `Client.send`
    tally: Counter[str] = field(default_factory=Counter)  # points by their fate
    holder: Holder = field(default_factory=Holder)
    rebuilt: "Rebuilt | None" = None  # what the last rebuild said

    def check_file(self, series: Series) -> Points:
        """All is checked first, so that a bad row late in a file stores nothing."""
        if refusal := self.first_bad_row(series, live=False):
            raise refusal
        season = self.settings.given_season
        if series.times is None and len(series) > 1 and isinstance(season, str):
            # They would all get one time of arrival, and so one place in the cycle.
            raise InputError("times", f"a season of {season} needs times; or give it in points")
        return self.prepare(series)

    def first_bad_row(self, series: Series, live: bool) -> ReadError | None:
        """The service's own checks. They judge a whole batch, so bisection finds the row."""
        from service.detect.intake import Batch
        from service.detect.profile import check_batch

        now = time.time()
        timed = series.times is not None or live  # `prepare` leaves a pipe's counter one total a request

        def trouble(last_row: int) -> InputError | None:
            try:
                batch = Batch(*series.take(slice(last_row + 1)).points(self.settings, now), timed)
                check_batch(self.settings, batch, now)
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

    def prepare(self, series: Series) -> Points:
        points, missing = series.points(self.settings, time.time())
        self.tally["missing"] += missing
        # Under "values" alone, the counts of events would be read as their times.
        if series.times is not None or self.settings.times_only:
            return points
        if self.settings.counter and len(points) > 1:
            # Totals that queued up have no times to make rates from, and the newest includes the others.
            self.tally["superseded"] += len(points) - 1
            points = points.take(slice(-1, None))
        return replace(points, times=None, fine=None)  # the service's clock stamps them

    def send(self, points: Points | None, advance: Callable[[int], None]) -> None:
        for batch in () if points is None else batches(points):
            self._post(batch)
            advance(len(batch))

    def _configure(self, settings: dict[str, Any]) -> None:
        from lastchange.client import Refused

        try:
            self.client.create(self.stream, **settings)
        except Refused as refusal:
            if refusal.status != 409:
                raise
            if not self.how["rebuild"]:
                flag = spelled(refusal.problem["field"])
                raise typer.TyperException(
                    f"{self.stream} has points that were analysed with another {flag}; "
                    "add --rebuild to analyse them again"
                ) from None
            self.rebuilt = self.client.change(self.stream, **settings).get("rebuilt")

    def _post(self, points: Points) -> None:
        if self.create is not None:
            self._configure(self.create)
            self.create = None
        columns = {"values": points.values}
        if points.weights is not None:
            columns[str(model_named(self.settings.model).column)] = points.weights
        if points.values.shape[1] == 1:
            columns = {name: column[:, 0] for name, column in columns.items()}
        arguments: dict[str, Any] = columns | wire_times(points)
        receipt = self.client.send(self.stream, **self.how, **arguments)
        self.tally.update(accepted=receipt["accepted"], **receipt["skipped"])
        self.rebuilt = receipt.get("rebuilt") or self.rebuilt
        for event in receipt["events"]:
            if event["type"] != "final":
                print_event(event)
