"""Dates written as text. A column has one order of day and month, told from all its cells."""

import re
from datetime import UTC, date, datetime, timedelta
from itertools import repeat
from operator import floordiv, sub
from typing import Any

import ciso8601
import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from .errors import show
from .table import Column

_EPOCH, _EPOCH_UTC = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"

# Hours east of UTC. CST, IST and BST are left out: each names several zones.
_ZONES = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_ZONES |= {"EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}

_CLOCK = re.compile(
    r"T?(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[AaPp])\.?[Mm]\b\.?)?"
    r"\s*(?P<zone>[A-Z]{1,5}\b)?\s*(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?"
    r"(?: [A-Z]{3,5}| \(.*\))?)?"
)
_NUMERIC_DAY = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?", re.ASCII)
_OTHER_DAY = re.compile(  # with the month's name, or a month alone
    rf"(?:[a-z]{{3,9}},? +)?(?:\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*)?(?:{_MONTHS})[a-z]{{0,6}}"
    r"(?:[-/., ]+\d{1,4}(?:st|nd|rd|th)?){1,2}|\d\d?[-/]\d{4}|\d{4}[-/]\d\d?",
    re.IGNORECASE | re.ASCII,
)
_BELOW_MICROSECONDS = re.compile(r"[.,]\d{6}(\d{1,3})")
_LONGEST = 80
COMPACT_DAY = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)", re.ASCII)
HOUR = re.compile(r"(\d+)(?: ?h ?(\d\d)?)?", re.ASCII)  # 14, 14h or 14h30
_HEADER_ZONE = re.compile(
    r"(?P<offset>(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?)"
    r"|\b(?P<place>(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[\w/]+)"
    rf"|[ _(\[](?i:{'|'.join(zone for zone in _ZONES if len(zone) > 2)})[)\]]?$"
    r"|[(\[](?:[A-Z]{1,2}[SD]T|[ECMP]T)[)\]]"  # not one zone, so it will be refused
)


def is_date(cell: object) -> bool:
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return False
    day, _ = _split(cell)
    return bool(_NUMERIC_DAY.fullmatch(day) or _OTHER_DAY.fullmatch(day))


def is_clock(cell: object) -> bool:
    """A time of day with no date."""
    return isinstance(cell, str) and len(cell) <= _LONGEST and bool(_CLOCK.fullmatch(cell.strip()))


def with_clock(day: object, *clock: object) -> str:
    """One text from the cells of a day and of its time of day, which may be hours, or hours and minutes."""
    compact = COMPACT_DAY.fullmatch(str(day))
    parts = [str(part).strip() for part in clock]
    if hour := HOUR.fullmatch(parts[0]):
        minute = parts[1] if len(parts) > 1 else hour[2] or "0"
        parts = [hour[1].zfill(2), minute and minute.zfill(2)]
    return f"{'-'.join(compact.groups()) if compact else day} {':'.join(parts)}"


def in_header_zone(column: Column, header: str) -> list[Any]:
    """The cells, where each date with no zone has the one that the header names, as "time (CET)" does."""
    found = _HEADER_ZONE.search(header[:_LONGEST])
    zone = found[0].strip(" _()[]").upper().replace(" ", "") if found else "UTC"
    if not found or zone == "UTC":
        return column.cells

    def zoned(row: int, cell: Any) -> Any:
        clock = _split(cell)[1] if is_date(cell) else None
        if not clock or clock["zone"] or clock["sign"]:
            return cell
        if found["place"]:
            reason = (
                f"the offset of {found['place']} is not known here; write it in the header, as (UTC+01:00)"
            )
            raise column.error(row, f"{reason}, or in each time")
        return f"{cell[: clock.end()].rstrip()} {zone} {cell[clock.end() :]}".rstrip()

    return [zoned(row, cell) for row, cell in enumerate(column.cells)]


def read_iso(cells: list[Any]) -> NDArray[np.datetime64] | None:
    """The usual column, quickly: all ISO 8601, all or none with a zone, none below microseconds."""
    try:
        epoch = _EPOCH_UTC if ciso8601.parse_datetime(cells[0]).tzinfo else _EPOCH
        spans = map(sub, map(ciso8601.parse_datetime, cells), repeat(epoch))
        microseconds = np.fromiter(map(floordiv, spans, repeat(_MICROSECOND)), np.int64, len(cells))
    except (TypeError, ValueError):
        return None
    return None if _BELOW_MICROSECONDS.search(" ".join(cells)) else microseconds.view("datetime64[us]")


def read_dates(column: Column, texts: dict[int, str], order: str | None) -> list[int]:
    """Nanoseconds since 1970 for the texts, which are keyed by row. A date with no zone is in UTC."""
    try:
        return list(map(iso_nanoseconds, texts.values()))
    except ValueError:
        pass
    day_rows: dict[str, int] = {}  # each day and each time of day is read once
    clocks = {"": 0}
    parts = []
    for row, text in texts.items():
        if len(text) > _LONGEST:
            raise column.error(row, f"{show(text)} is not a date or a number")
        day, clock = _split(text)
        day_rows.setdefault(day, row)
        if clock and clock[0] not in clocks:
            clocks[clock[0]] = _read_clock(column, row, clock)
        parts.append((day, clocks[clock[0] if clock else ""]))
    days = _read_days(column, day_rows, order)
    return [days[day] + since_midnight for day, since_midnight in parts]


def iso_nanoseconds(text: str) -> int:
    moment = ciso8601.parse_datetime(text)
    nanoseconds = (moment - (_EPOCH_UTC if moment.tzinfo else _EPOCH)) // _MICROSECOND * 1000
    if len(text) > 22 and (rest := _BELOW_MICROSECONDS.search(text)):
        nanoseconds += int(rest[1].ljust(3, "0"))
    return nanoseconds


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    """The text of the day, and the time of day if there is one."""
    colon = text.find(":")
    clock = _CLOCK.search(text, max(colon - 3, 0)) if colon > 0 else None
    if clock:
        text = f"{text[: clock.start()].rstrip(' ,:_@').removesuffix(' at')} {text[clock.end() :]}"
    return text.strip(), clock


def _read_days(column: Column, rows: dict[str, int], given: str | None) -> dict[str, int]:
    order = given or _order(column, rows)
    days = {}
    for text, row in rows.items():
        day = _day(text, order)
        if day is None:
            cell = column.cells[row]
            if is_clock(cell):
                raise column.error(row, f"{show(cell)} has no date", "time_column", "NAME", "none")
            if _orders(text):
                reason = f"{show(cell)} is not a date in the order {order}"
                others = [other for other in ("dmy", "mdy") if _day(text, other) and row == 0]
                raise column.error(row, reason, "date_order" if others else None, *others)
            raise column.error(row, f"{show(cell)} is not a date or a number")
        days[text] = (day - _EPOCH.date()).days * 86_400 * 10**9
    return days


def _orders(text: str) -> list[str]:
    """The orders in which people write a day of this shape, if it has more than one reading."""
    match = _NUMERIC_DAY.fullmatch(text)
    if not match or len(match[1]) == 4:
        return []
    if match[2] == ".":
        return ["dmy"]
    return ["dmy", "mdy", "ymd"] if match[2] == "-" and len(match[4]) < 4 else ["dmy", "mdy"]


def _order(column: Column, rows: dict[str, int]) -> str:
    unsettled = [text for text in rows if _orders(text)]
    possible = _orders(unsettled[0]) if unsettled else ["ymd"]
    if "ymd" not in possible and _may_be_year_first(unsettled, possible):
        possible = [*possible, "ymd"]
    for text in unsettled:
        fitting = [order for order in possible if _day(text, order)]
        if len(fitting) == 1:
            column.table.learned["date_order"] = fitting[0]
            return fitting[0]
        possible = fitting or possible
    for text in unsettled:
        readings = dict.fromkeys(filter(None, (_day(text, order) for order in possible)))
        if len(readings) > 1:
            spelled = " or ".join(f"{day.day} {day:%B %Y}" for day in readings)
            reason = f"{show(column.cells[rows[text]])} could be {spelled}"
            raise column.error(rows[text], reason, "date_order", *possible)
    return possible[0]


def _may_be_year_first(texts: list[str], usual: list[str]) -> bool:
    """24/01/30, 24/01/31 and 24/02/01 are days in a row with the year first, and decades apart otherwise."""

    def span(order: str) -> timedelta:
        days = [day for text in texts if (day := _day(text, order))]
        return max(days) - min(days) if len(days) == len(texts) else timedelta.max

    return texts[0][:2].isdecimal() and span("ymd") < min(map(span, usual))


def _day(text: str, order: str) -> date | None:
    try:
        if match := _NUMERIC_DAY.fullmatch(text):
            fields = dict(zip("ymd" if len(match[1]) == 4 else order, match.group(1, 3, 4), strict=True))
            year = int(fields["y"])
            if len(fields["y"]) <= 2:
                year += 1900 if year >= 69 else 2000  # the POSIX rule
            return date(year, int(fields["m"]), int(fields["d"]))
        if _OTHER_DAY.fullmatch(text):
            # dateutil fills in what the text lacks; year 4 shows that the year was lacking.
            day = parser.parse(text, default=datetime(4, 1, 1), ignoretz=True)
            return day.date() if day.year != 4 else None
    except (ValueError, OverflowError):
        pass
    return None


def _read_clock(column: Column, row: int, clock: re.Match[str]) -> int:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"] or 0)
    east_hours, east_minutes = int(clock["hours"] or 0), int(clock["minutes"] or 0)
    if (
        hour > (12 if clock["half"] else 24)
        or max(minute, east_minutes) > 59
        or second > 60
        or east_hours > 23
    ):
        raise column.error(row, f"{show(column.cells[row])} has no valid time of day")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    if clock["sign"]:
        east = (east_hours * 60 + east_minutes) * (-1 if clock["sign"] == "-" else 1)
    elif (zone := clock["zone"] or "UTC") in _ZONES:
        east = _ZONES[zone] * 60
    else:
        reason = (
            f"{zone} in {show(column.cells[row])} does not name one time zone; write an offset such as +05:30"
        )
        raise column.error(row, reason)
    fraction = int((clock["fraction"] or "")[:9].ljust(9, "0"))
    return ((hour * 60 + minute - east) * 60 + second) * 10**9 + fraction
