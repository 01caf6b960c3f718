"""The one reader of HTTP bodies and files: bytes -> text -> table -> series.

It works out what the data itself settles, and refuses the rest with the option that would settle it.
"""

from typing import Any

from . import documents, formats
from .contents import Columns, Contents, NamedSeries
from .errors import NotJson, ReadError, TooLarge
from .files import read_all, read_all_of_document
from .formats import is_binary
from .labels import select
from .options import DEFAULT_LIMITS, DEFAULT_OPTIONS, FileOptions, Limits, Options, TimeUnit
from .series import Series, interpret
from .text import to_text
from .times import read_time

__all__ = [
    "Columns",
    "Contents",
    "FileOptions",
    "Limits",
    "NamedSeries",
    "NotJson",
    "Options",
    "ReadError",
    "Series",
    "TimeUnit",
    "TooLarge",
    "is_binary",
    "load_json",
    "read",
    "read_all",
    "read_all_of_document",
    "read_document",
    "read_time",
]


def read(
    data: bytes,
    options: Options = DEFAULT_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
    *,
    times_only: bool = False,
    now: float | None = None,
) -> Series:
    """Read one series, in any format of text.

    With `times_only`, a lone column holds the times of events, and a JSON record with no time counts
    events that happen on arrival. `now` is the time of a JSON point that omits it where others have one.
    """
    table = formats.parse(to_text(data, options.encoding, limits), options, limits)
    return interpret(select(table, options), options, limits, times_only, now)


def load_json(data: bytes, limits: Limits = DEFAULT_LIMITS) -> Any:
    """Parse JSON, or JSON Lines into a list, with the tolerance and the limits of `read`."""
    return documents.load(to_text(data, None, limits), limits)[0]


def read_document(
    document: Any,
    options: Options = DEFAULT_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
    *,
    times_only: bool = False,
    now: float | None = None,
) -> Series:
    """`read` for JSON that is already parsed."""
    table = select(documents.tabulate(document, options), options)
    return interpret(table, options, limits, times_only, now)
