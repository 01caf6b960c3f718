"""From the body of a write to the points of each stream."""

import time
from functools import partial
from typing import Any

from service.commit.sources import Parcels
from service.contract import limits
from service.contract.labels import Labels, check_labels
from service.contract.names import check_name
from service.contract.problems import BadInput
from service.contract.settings import StreamSettings
from service.detect.intake import Batch, Parcel, Sample, clock
from service.detect.profile import Profile, check_batch
from service.reading import (
    Options,
    ReadError,
    Series,
    TimeUnit,
    TooLarge,
    load_json,
    read,
    read_document,
    read_time,
)
from streaming_core.errors import InputError
from streaming_core.points import split_times

from .requests import READING_LIMITS

_ONE_POINT_BYTES = 200
_AGES = 1e11  # seconds before 1970; the reader judges what is older


def read_points(body: bytes, options: Options, plain: bool, now: float, profile: Profile) -> Parcel:
    """`plain` says that the request gave no options."""
    settings = profile.settings
    if plain and len(body) < _ONE_POINT_BYTES and body.startswith(b"{"):
        record = load_json(body, READING_LIMITS)
        if sample := _as_sample(record, 1, settings.time_unit, now, profile):
            return sample
    series = read(
        body, with_time_unit(options, settings), READING_LIMITS, times_only=settings.times_only, now=now
    )
    return _as_batch(series, now, settings)


def _read_records(records: list[dict[str, Any]], options: Options, now: float, profile: Profile) -> Parcel:
    settings = profile.settings
    unit = options.time_unit or settings.time_unit
    if len(records) == 1 and (sample := _as_sample(records[0], 2, unit, now, profile)):
        return sample
    options = with_time_unit(options, settings)
    return _as_batch(read_document(records, options, times_only=settings.times_only, now=now), now, settings)


def _as_sample(record: Any, keys: int, unit: TimeUnit | None, now: float, profile: Profile) -> Sample | None:
    """The commonest request: an object with `keys` members, one a plain value, and perhaps a numeric time."""
    if type(record) is not dict:
        return None
    value, moment = record.get("value"), record.get("time")
    if profile.times_only:  # {} and {"value": 1} are an event that happens now
        return Sample(1.0, now, 0.0, False) if len(record) == (keys if value == 1 else keys - 1) else None
    if type(value) is not float and not (type(value) is int and -(2**63) < value < 2**63):
        return None
    if not profile.least <= value <= profile.most:  # the reader has the words for all that is wrong
        return None
    if len(record) == keys:
        return Sample(float(value), now, 0.0, False)
    if len(record) == keys + 1 and type(moment) in (float, int):
        seconds, fine = read_time(moment, unit)
        return (
            Sample(float(value), seconds, fine) if -_AGES < seconds <= now + limits.FUTURE_SECONDS else None
        )
    return None


def _as_batch(series: Series, now: float, settings: StreamSettings) -> Batch:
    batch = Batch(*series.points(settings, now), timed=series.times is not None)
    try:
        return check_batch(settings, batch, now)
    except InputError as error:
        # The batch is sorted and has lost its missing points, so only the series knows the row.
        if error.field == "value" and series.values is not None:
            wrong = series.values == batch.points.values.min()
        elif error.field == "time" and series.times is not None:
            wrong = split_times(series.times)[0] == clock(batch.points)[0][-1]
        else:
            raise
        row = int(wrong.nonzero()[0][0])
        line = None if series.lines is None else series.lines[row]
        raise ReadError(error.field, error.reason, row, line=line) from None


def with_time_unit(options: Options, settings: StreamSettings) -> Options:
    if options.time_unit or not settings.time_unit:
        return options
    return options.model_copy(update={"time_unit": settings.time_unit})


def group_by_stream(body: bytes, options: Options) -> tuple[list[dict[str, Any]], Parcels]:
    document, now = load_json(body, READING_LIMITS), time.time()
    records = document if isinstance(document, list) else [document]
    if len(records) > limits.POINTS_A_REQUEST:
        raise TooLarge("body", f"more than {limits.POINTS_A_REQUEST:,} points; send them in parts")
    groups: dict[str, list[dict[str, Any]]] = {}
    labels: dict[str, Labels] = {}
    for row, record in enumerate(records):
        if type(record) is not dict:
            raise InputError("body", 'expected a list of {"stream", "value", "time"} objects', row)
        groups.setdefault(name := check_name(record.get("stream"), row), []).append(record)
        if (given := record.pop("labels", None)) is not None and given != labels.get(name):
            if name in labels:
                reason = (
                    "an earlier row gave this stream other labels; a stream is known by its name, so use two"
                )
                raise InputError("labels", reason, row)
            labels[name] = check_labels(given, row)
    if len(groups) > limits.STREAMS_A_REQUEST:
        raise TooLarge("body", f"more than {limits.STREAMS_A_REQUEST:,} streams; send them in parts")
    readers = {name: partial(_read_records, group, options, now) for name, group in groups.items()}
    return records, Parcels(readers, labels)


def in_whole_request(problem: BadInput, records: list[dict[str, Any]]) -> BadInput:
    """The reader counted only the rows of one stream."""
    error, name = problem.error, problem.members["stream"]
    rows = [row for row, record in enumerate(records) if record["stream"] == name]
    row = None if error.row is None and len(rows) > 1 else rows[error.row or 0]
    return BadInput(InputError(error.field, error.reason, row), name)
