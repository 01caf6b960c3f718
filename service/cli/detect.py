"""`lastchange detect`"""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import orjson
import typer

from service.contract.settings import StreamSettings
from service.reading import Options, read
from service.wording import changes as wording
from streaming_core.settings import ALERT_SETTINGS, seconds

from .flags import File, spelled, with_settings_and_options
from .sources import open_source
from .terminal import print_event

if TYPE_CHECKING:
    from streaming_core.points import Points
    from streaming_core.results import Block

_YEAR_1973 = 1e8  # smaller times are positions or seconds from some start, not dates


@with_settings_and_options(leave_out=("retention", "lateness", "silence_after"))
def detect(
    file: File,
    live: Annotated[
        bool,
        typer.Option(
            "--live", help="Take the points in turn, and show the events that the service would send."
        ),
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    plot_to: Annotated[
        Path | None,
        typer.Option("--plot", metavar="OUT.html", help="Also write the chart, as one file for a browser."),
    ] = None,
    *,
    given: dict[str, Any],
    options: Options,
) -> None:
    """Find the changes in a file. It needs no server."""
    settings = StreamSettings(**given)
    if plot_to and plot_to.resolve() == Path(file).resolve():
        raise typer.BadParameter("it would overwrite the file to read", param_hint="--plot")
    with open_source(file) as source:
        series = read(source.read(), options, times_only=settings.times_only)
    points, missing = series.points(settings)
    if not len(points):
        raise typer.TyperException("every value is missing" if missing else "there is a header but no data")

    if not live and (idle := sorted(ALERT_SETTINGS & given.keys())):
        flags = ", ".join(map(spelled, idle))
        print(f"Ignoring {flags}: only events depend on that, and they need --live.", file=sys.stderr)

    from service.dashboard.plot import plot
    from service.detect.counter import as_rates
    from service.detect.live import live as replay
    from streaming_core.series import partition_points

    cells = as_rates(settings, points) if settings.counter else points
    result: dict[str, Any]
    if live:
        played = replay(settings, points)
        result = {"change_points": played.change_points, "blocks": played.blocks, "events": played.events}
        result |= {"exact": played.exact, "missing": missing}
    else:
        whole = partition_points(settings, cells)
        result = {"change_points": whole.change_points, "blocks": whole.blocks}
        result |= {"fitness": whole.fitness, "missing": missing}
    if settings.season and not result["change_points"] and _is_within_a_cycle(cells, settings.season):
        print(
            f"The series ends within its first cycle of --season {settings.season}, which only teaches, "
            "so no change can show; give more data, or leave --season out.",
            file=sys.stderr,
        )
    times = series.times
    dated = times is not None and bool(times.dtype.kind == "M" or times.min() > _YEAR_1973)
    if plot_to:
        title = "standard input" if str(file) == "-" else Path(file).name
        plot_to.write_bytes(plot(title, cells, result, model=settings.model, dated=dated))
    if as_json:
        sys.stdout.write(orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY).decode() + "\n")
        return
    for event in result.get("events", ()):
        print_event(asdict(event), dated)
    if result.get("events"):
        print()
    _print_table(result["blocks"], timed=times is not None, dated=dated)
    changes = wording.counted(len(result["change_points"]), "change")
    summary = f"{changes} in {wording.counted(len(points), 'point')}"
    if missing:
        summary += f"; {missing:,} missing skipped"
    if not result.get("exact", True):
        summary += "; not proven optimal, since --max-candidates was reached"
    print(f"\n{summary}.")


def _is_within_a_cycle(points: "Points", season: int | str) -> bool:
    if isinstance(season, int):
        return len(points) <= season
    return points.times is None or not len(points) or points.times[-1] - points.times[0] < seconds(season)


def _print_table(blocks: list["Block"], timed: bool, dated: bool) -> None:
    columns = {"start": [str(block.start) for block in blocks]}
    if dated:
        columns["time (UTC)"] = [wording.moment(block.start_time) for block in blocks]
    elif timed:
        columns["time"] = [f"{block.start_time:.12g}" for block in blocks]
    columns["length"] = [str(block.end - block.start) for block in blocks]
    columns["level"] = wording.levels([block.level for block in blocks])
    columns["change"] = [_change(blocks[i - 1], block) if i else "" for i, block in enumerate(blocks)]
    for name in dict.fromkeys(name for block in blocks for name in block.parameters):
        found = [block.parameters.get(name) for block in blocks]
        if found != [block.level for block in blocks]:
            columns[name.replace("_", " ")] = [
                "" if value is None else wording.number(value) for value in found
            ]
    table = [[name, *cells] for name, cells in columns.items()]
    widths = [max(map(len, column)) for column in table]
    for row in zip(*table, strict=True):
        print("  ".join(map(str.rjust, row, widths)).rstrip())


def _change(before: "Block", after: "Block") -> str:
    if isinstance(before.level, list) or isinstance(after.level, list):
        return ""
    difference = after.level - before.level
    return wording.percentage(before.level, after.level) or "+" * (difference > 0) + wording.number(
        difference
    )
