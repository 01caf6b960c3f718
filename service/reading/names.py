"""What people call their columns."""

import re
from functools import lru_cache
from typing import NamedTuple

WEIGHTS = ("sigma", "exposure", "trials")
DATE_WORDS = frozenset({"date", "dates", "datetime", "datum", "fecha", "ds"})
HOUR_WORDS = frozenset({"hour", "hora", "heure", "ora", "stunde", "uur", "godzina"})
CLOCK_WORDS = HOUR_WORDS | {"clock", "timeofday", "localtime", "start", "starttime", "tijd", "tid", "время"}

_ROLES = {
    **dict.fromkeys(DATE_WORDS, "time"),
    **dict.fromkeys(("time", "times", "timestamp", "timestamps", "ts", "t", "unixtime"), "time"),
    **dict.fromkeys(("unixtimestamp", "zeit", "zeitstempel", "uhrzeit"), "time"),
    # These are the time only where nothing better is: "year,month,value" has no one time column.
    **dict.fromkeys(("year", "month", "day", "epoch", "elapsed", "mjd"), "period"),
    **dict.fromkeys(("value", "values", "val", "wert", "valeur", "valor"), "value"),
    **{name: name for name in WEIGHTS},
    "stream": "stream",
}
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("ms", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "μs", "micros", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), "ns"),
}
_TIMELIKE = re.compile(
    "time|date|epoch|unix|stamp|when|created|start|moment|zeit|temps|tiempo|时间|時間|日時"
)
_BRACKETED = re.compile(r"\(.*?\)|\[.*?\]")
_WORD = re.compile(r"[^\W_]+")


class Meaning(NamedTuple):
    word: str  # the name without case, punctuation or unit
    role: str | None
    unit: str | None


def meaning(name: str) -> Meaning:
    """'Time (ms)', 'time_ms' and '@TIME' all name the time."""
    return _meaning(name[:80])


def suggests_time(name: str) -> bool:
    """Whether a column of this name is a time, given that it holds what look like Unix times."""
    word = meaning(name).word  # empty for no name, or a bare unit, such as "seconds"
    return not word or word in CLOCK_WORDS or _TIMELIKE.search(word) is not None


@lru_cache(maxsize=1024)
def _meaning(name: str) -> Meaning:
    name = name.casefold()
    words = _WORD.findall(name)
    unit = _UNITS.get(words[-1]) if len(words) > 1 else None
    word = "".join(part for part in _WORD.findall(_BRACKETED.sub("", name)) if part not in (*_UNITS, "utc"))
    return Meaning(word, _ROLES.get(word), unit)
