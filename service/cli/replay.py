"""`lastchange replay`"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from service.contract.encoding import to_json
from service.contract.settings import StreamSettings
from service.reading import FileOptions
from service.wording.changes import counted, moment, span
from service.wording.incidents import change_in_words

from .flags import File, with_settings_and_options
from .sources import read_file
from .terminal import columns_read, plain

_HEADINGS = ("#", "began", "told after", "streams", "outcome", "likeliest cause")
_OUTCOMES = {None: "still open", "retracted": "retracted", "normal": "new normal"}


@with_settings_and_options(leave_out=("retention", "lateness", "silence_after", "expire_after"))
def replay(
    file: File,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object, with every change.")
    ] = False,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Follow this config file's rules and grouping.")
    ] = None,
    *,
    given: dict[str, Any],
    options: FileOptions,
) -> None:
    """Show the incidents that a file's series would have made, had they come live. It needs no server."""
    from service.incidents import replay as replaying
    from service.server.config import Config, Rules, load
    from service.survey.findings import examine
    from streaming_core.errors import InputError

    base, configured = StreamSettings(**given), load(config) if config else Config()
    contents, rules = read_file(file, options, base), Rules(configured.rules)
    events: list[Mapping[str, Any]] = []
    start, end, streams, dated = math.inf, -math.inf, 0, True
    for series in contents.series:
        if (settings := rules.choose(series.name, base)) is None:
            continue
        try:
            found = examine(series, settings, live=True)
        except InputError as error:
            if len(contents.series) == 1:
                raise
            print(plain(f"Leaving out {series.name}: {error}"), file=sys.stderr)
            continue
        if len(found.cells):
            times = range(found.count) if found.cells.times is None else found.cells.times
            start, end = min(start, float(times[0])), max(end, float(times[-1]))
            streams, dated = streams + 1, dated and found.dated
            events += replaying.named(found.result["events"], series.name, series.labels, settings.counter)
    if not streams:
        raise typer.TyperException("there is no value to replay")

    timed = all(series.series.times is not None for series in contents.series)
    incidents = replaying.replay(events, end, configured.grouping, timed)
    if as_json:
        print(to_json({"incidents": incidents, "columns": contents.columns()}).decode())
        return
    if incidents:
        print(*_table(incidents, dated), "", sep="\n")
    length = f" over {span(end - start)}" if dated else ""
    print(f"{counted(len(incidents), 'incident')} in {counted(streams, 'stream')}{length}.")
    print(columns_read(contents))


def _table(incidents: Sequence[Mapping[str, Any]], dated: bool) -> Iterator[str]:
    headings = [f"{heading} (UTC)" if dated and heading == "began" else heading for heading in _HEADINGS]
    rows = [headings, *(_row(incident, dated) for incident in incidents)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _row(incident: Mapping[str, Any], dated: bool) -> list[str]:
    def since_it_began(time: float) -> str:
        length = max(time - incident["time"], 0)
        return span(length) if dated else f"{length:g}"

    lead, resolution = incident["changes"][0], incident["resolution"]
    labels = "".join(f" {name}={value}" for name, value in incident["labels"].items())
    shared = f"; shared:{labels}" if labels and incident["streams"] > 1 else ""
    return [
        str(incident["id"]),
        moment(incident["time"]) if dated else f"{incident['time']:.12g}",
        since_it_began(incident["at_time"]),
        f"{incident['streams']:,}",
        _OUTCOMES.get(resolution) or f"ended after {since_it_began(incident['end_time'])}",
        plain(f"{change_in_words(lead, dated)}{shared}"),
    ]
