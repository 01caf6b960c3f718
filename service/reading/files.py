"""Every series of a file."""

from collections.abc import Sequence
from typing import Any

from . import documents, formats
from .columns import choose
from .contents import Columns, Contents, NamedSeries, give_usable_names
from .labels import select
from .options import DEFAULT_LIMITS, DEFAULT_OPTIONS, FileOptions, Limits, Options
from .replies import read_reply
from .series import interpret
from .splitting import split
from .table import Table
from .text import to_text


def read_all(
    data: bytes,
    options: Options = DEFAULT_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
    *,
    times_only: bool = False,
) -> Contents:
    """Where `read` would ask which series is meant, this gives them all. It understands units too."""
    options = for_files(options)
    for signature, parse in formats.BINARY_FORMATS.items():
        if data.startswith(signature):
            return contents_of(select(parse(data, options, limits), options), options, limits, times_only)
    text = to_text(data, options.encoding, limits)
    if documents.recognises(text):
        document, lines = documents.load(text, limits)
        return read_all_of_document(document, options, limits, times_only=times_only, lines=lines)
    return contents_of(select(formats.parse(text, options, limits), options), options, limits, times_only)


def read_all_of_document(
    document: Any,
    options: Options,
    limits: Limits,
    *,
    times_only: bool = False,
    lines: Sequence[int] | None = None,
) -> Contents:
    """`read_all` for JSON that is already parsed."""
    if contents := read_reply(document, options, limits):
        give_usable_names(contents.series)
        return contents
    table = select(documents.tabulate(document, options, lines), options)
    return contents_of(table, for_files(options), limits, times_only)


def for_files(options: Options) -> FileOptions:
    return options if isinstance(options, FileOptions) else FileOptions(**options.model_dump())


def contents_of(table: Table, options: FileOptions, limits: Limits, times_only: bool) -> Contents:
    whole = times_only or not table.length
    contents = _as_one(table, options, limits, times_only) if whole else split(table, options, limits)
    give_usable_names(contents.series)
    contents.skipped |= dict.fromkeys(table.other_sheets, "another sheet")
    return contents


def _as_one(table: Table, options: Options, limits: Limits, times_only: bool) -> Contents:
    """Events from several sources add up, so their table is one series."""
    one = NamedSeries(
        "events" if times_only else "value", interpret(table, options, limits, times_only, None)
    )
    if not table.length:
        return Contents([one])
    choice = choose(table, options, times_only)
    time = [] if choice.time is None else [choice.time, *choice.clock]
    used = (time, choice.values, list(choice.weights.values()))
    one.columns = Columns(*([table.label(index) for index in indices] for indices in used))
    unused = [index for index in range(len(table.names)) if not any(index in indices for indices in used)]
    return Contents([one], {table.label(index): "not the time" for index in unused if table.names[index]})
