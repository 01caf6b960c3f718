"""What `detect` found, for a terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from service.reading import Contents
from service.survey.findings import Finding, most_severe_first
from service.survey.standing import is_alarming, standing
from service.wording import changes as wording
from streaming_core.results import Block, Event, Level

from .terminal import columns_read, listed, plain, print_event

_MOST_CHANGES, _MOST_STANDING = 5, 3  # shown of each series among several
_MOST_NAMES = 20
_MOST_ROW_LABELS, _LONGEST_LABEL = 3, 64


def print_one(found: Finding, contents: Contents) -> None:
    """A table of its blocks, then its changes in words."""
    events = found.result.get("events", ())
    for event in events:
        print_event(asdict(event), found.dated)
    if events:
        print()
    print(*_table(found), "", sep="\n")
    if found.changes and (found.source.row_labels or not events):
        print(*(plain(_sentence(found, change)) for change in found.changes), "", sep="\n")
    if contents.has_named_columns():
        unit = found.source.unit
        print(columns_read(contents) + (plain(f" Values are in {unit}.") if unit else ""))
    print(summary([found]))


def print_many(findings: Sequence[Finding], contents: Contents) -> None:
    for found in findings:
        if found.changes:
            print(plain(title(found)))
            shown, rest = selection(found)
            print(*(f"  {plain(_sentence(found, change))}" for change in shown), sep="\n")
            print(f"  {rest}\n" if rest else "")
    print(*map(plain, remarks(findings)), columns_read(contents), summary(findings), sep="\n")


def title(found: Finding) -> str:
    name, unit = found.source.name, found.source.unit
    return f"{name} ({unit})" if unit and not name.endswith((f"({unit})", f"[{unit}]")) else name


def selection(found: Finding) -> tuple[list[Event], str]:
    """The changes most worth showing, in order of place, and a line about the rest."""
    ids = {change.change for change in most_severe_first(found.changes)[:_MOST_CHANGES]}
    ids |= {change.change for change in most_severe_first(standing(found.changes))[:_MOST_STANDING]}
    shown = [change for change in found.changes if change.change in ids or change.ends in ids]
    rest = [change for change in found.changes if change.change not in ids and change.ends not in ids]
    major = sum(map(is_alarming, rest))
    return shown, f"and {len(rest):,} more, {major or 'none'} of them major; --json lists all" if rest else ""


def place(found: Finding, change: Event) -> str:
    """'commit 9f8e7d6 (or any from 0e12345 to beef001)', or a time, or a position."""
    parts = [f"{wording.moment(change.time)} UTC"] if found.dated else []
    for rank, (column, text) in enumerate(list(found.labels_at(change.index).items())[:_MOST_ROW_LABELS]):
        parts.append(f"{column} {text[:_LONGEST_LABEL]}{'' if rank else _range(found, change, column)}")
    timed = found.source.series.times is not None
    return ", ".join(parts) or (f"time {change.time:.12g}" if timed else f"point {change.index}")


def _range(found: Finding, change: Event, column: str) -> str:
    def label(index: int) -> str:
        return found.labels_at(index).get(column, "")[:_LONGEST_LABEL]

    first, last = map(label, change.index_range or [change.index] * 2)
    if first and last and first != last:
        return f" (or any from {first} to {last})"
    # Commits that were never measured may lie between the two.
    previous = label(change.index - 1)
    return f" (the first after {previous})" if previous and previous != label(change.index) else ""


def remarks(findings: Sequence[Finding]) -> Iterator[str]:
    """On the series that show no change."""
    usable = [found for found in findings if not found.error and not found.changes]
    for words, wanted in (("No change in", True), ("No values in", False)):
        if names := [found.source.name for found in usable if bool(found.count) == wanted]:
            yield f"{words} {listed(names, _MOST_NAMES)}."
    for found in findings:
        if found.error:
            yield f"Not analysed: {found.source.name}: {found.error}."


def summary(findings: Sequence[Finding]) -> str:
    points = wording.counted(sum(found.count for found in findings), "point")
    if len(findings) == 1:
        (found,) = findings
        count = len({*found.result["change_points"], *(change.index for change in found.changes)})
        line = f"{wording.counted(count, 'change')} in {points}"
    else:
        changed = sum(bool(found.changes) for found in findings)
        major = sum(any(map(is_alarming, found.changes)) for found in findings)
        line = f"{changed:,} of {len(findings):,} series changed"
        line += f", {major:,} with a major change; {points}" if changed else f"; {points}"
    if missing := sum(found.result["missing"] for found in findings):
        line += f"; {missing:,} missing skipped"
    if not all(found.result.get("exact", True) for found in findings):
        line += "; not proven optimal, since --max-candidates was reached"
    return f"{line}."


def _sentence(found: Finding, change: Event) -> str:
    return f"At {place(found, change)}: {wording.happening(asdict(change), found.dated)}"


def _table(found: Finding) -> Iterator[str]:
    blocks: list[Block] = found.result["blocks"]
    columns = {"start": [str(block.start) for block in blocks]}
    if found.dated:
        columns["time (UTC)"] = [wording.moment(block.start_time) for block in blocks]
    elif found.source.series.times is not None:
        columns["time"] = [f"{block.start_time:.12g}" for block in blocks]
    columns["length"] = [str(block.end - block.start) for block in blocks]
    columns["level"] = wording.levels([block.level for block in blocks])
    # On a slope, the step itself is not the difference between the blocks' means.
    steps = {
        c.index: (c.before.level, c.after.level) for c in found.changes if c.aspect in ("level", "trend")
    }
    columns["change"] = [
        _change(*steps.get(block.start, (blocks[i - 1].level, block.level))) if i else ""
        for i, block in enumerate(blocks)
    ]
    for name in dict.fromkeys(name for block in blocks for name in block.parameters):
        values = [block.parameters.get(name) for block in blocks]
        if values != [block.level for block in blocks]:
            columns[name.replace("_", " ")] = [
                "" if value is None else wording.number(value) for value in values
            ]
    table = [[name, *cells] for name, cells in columns.items()]
    widths = [max(map(len, column)) for column in table]
    for row in zip(*table, strict=True):
        yield "  ".join(map(str.rjust, row, widths)).rstrip()


def _change(before: Level, after: Level) -> str:
    if isinstance(before, list) or isinstance(after, list):
        return ""
    return wording.percentage(before, after) or "+" * (after > before) + wording.number(after - before)
