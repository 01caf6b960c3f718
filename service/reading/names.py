"""What people call their columns."""

import re
from functools import lru_cache
from typing import NamedTuple

WEIGHTS = ("sigma", "exposure", "trials")
DATE_WORDS = frozenset({"date", "dates", "datetime", "datum", "fecha", "ds"})
HOUR_WORDS = frozenset({"hour", "hora", "heure", "ora", "stunde", "uur", "godzina"})
CLOCK_WORDS = HOUR_WORDS | {"clock", "timeofday", "localtime", "start", "starttime", "tijd", "tid", "время"}

# These label a row. Under the second kind, numbers do so only if they count.
REVISION_WORDS = frozenset(
    {
        "commit",
        "commitid",
        "commithash",
        "commitsha",
        "gitcommit",
        "githash",
        "gitsha",
        "gitrev",
        "sha",
        "sha1",
    }
    | {"hash", "rev", "revision", "changeset", "version", "release"}
)
COUNTING_WORDS = frozenset(
    {
        "build",
        "buildid",
        "buildnumber",
        "run",
        "runid",
        "runnumber",
        "pr",
        "push",
        "pushid",
        "step",
        "iteration",
    }
    | {"iter", "index", "row", "trial", "epoch", "year", "quarter", "month", "week", "day"}
)
# These tell series apart: by what is measured, or by where.
METRIC_WORDS = frozenset(
    {"metric", "name", "series", "stream", "benchmark", "bench", "test", "measurement", "field", "variable"}
)
_SOURCE_WORDS = frozenset(
    {"host", "hostname", "server", "machine", "node", "instance", "pod", "container", "service", "job", "app"}
    | {"cluster", "namespace", "region", "zone", "site", "sensor", "device", "station", "endpoint", "queue"}
    | {"case", "testcase", "suite", "scenario", "platform", "os", "arch", "symbol", "ticker", "country", "id"}
)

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


def names_metric(name: str) -> bool:
    word = meaning(name).word
    return word in METRIC_WORDS or word.removesuffix("name") in METRIC_WORDS


def names_series(name: str) -> bool:
    """Whether each text in a column of this name is a series of its own: "host", "Host name", "sensor_id"."""
    word = meaning(name).word
    stems = {word, word.removesuffix("name"), word.removesuffix("id")}
    return not stems.isdisjoint(METRIC_WORDS | _SOURCE_WORDS)


@lru_cache(maxsize=1024)
def _meaning(name: str) -> Meaning:
    name = name.casefold()
    words = _WORD.findall(name)
    unit = _UNITS.get(words[-1]) if len(words) > 1 else None
    word = "".join(part for part in _WORD.findall(_BRACKETED.sub("", name)) if part not in (*_UNITS, "utc"))
    return Meaning(word, _ROLES.get(word), unit)
