"""JSON and JSON Lines, and the shapes in which they hold points."""

import json
import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice, pairwise
from typing import Any

import orjson

from service.contract.settings import StreamSettings

from .clues import is_epoch
from .dates import is_date
from .errors import Misplaced, NotJson, ReadError, show
from .names import WEIGHTS, meaning
from .options import Limits, Options
from .outline import refuse_oversized
from .table import ABSENT, Table

# A comment or a code fence may come first. "[time],[value]" is a table's header, not a list.
_START = re.compile(
    r'(?:\s*+(?://|```).*+\n)*+\s*+(?=\{|\[\s*+(?:[\[\]{"\'\d+.-]|null|NaN|Inf|true|false|$))'
)
_GAP = re.compile(r"(?:\s|(?://|```).*+)*+")
_CONTAINERS = {dict, list}
_MOST_FIELDS = 1024
_QUERY_NAMES = {*Options.model_fields, "backfill", "dry_run"} - {"where"}  # which may well be a place
_SETTING_NAMES = {*StreamSettings.model_fields, "settings"} - set(WEIGHTS)


def recognises(text: str) -> bool:
    return _START.match(text) is not None


def parse(text: str, options: Options, limits: Limits) -> Table:
    document, lines = load(text, limits)
    return tabulate(document, options, lines)


def load(text: str, limits: Limits) -> tuple[Any, list[int] | None]:
    """The document; or, of several in a row, their list and the line of each."""
    if limits.max_points is not None and recognises(text):
        refuse_oversized(text, limits.max_points)
    try:
        document, lines = orjson.loads(text), None
    except orjson.JSONDecodeError:
        document, lines = _load_several(text, limits)
    _check_depth(document, text, limits.max_depth)
    return document, lines


def _load_several(text: str, limits: Limits) -> tuple[Any, list[int] | None]:
    if not recognises(text):
        raise NotJson("body", f"expected JSON, got {show(text[:100]) if text.strip() else 'nothing'}")
    try:
        numbered = {number: orjson.loads(line) for number, line in enumerate(text.split("\n"), 1) if line}
        return list(numbered.values()), list(numbered)
    except orjson.JSONDecodeError:
        pass
    # The standard parser also takes NaN, as Python programs write it, and says where each document ends.
    decoder, documents, lines = json.JSONDecoder(), [], []
    line, counted, position = 1, 0, _skip_gap(text, 0)
    while position < len(text):
        line, counted = line + text.count("\n", counted, position), position
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            near = text[max(error.pos - 20, 0) : error.pos + 20]
            reason = f"this is not valid JSON: {error.msg.lower().removesuffix(' at')} near {show(near)}"
            raise ReadError("body", reason, line=error.lineno) from None
        except RecursionError:
            raise _too_deep(limits.max_depth) from None
        except ValueError:
            raise ReadError("body", "a number has thousands of digits", line=line) from None
        documents.append(document)
        lines.append(line)
        position = _skip_gap(text, position)
    return (documents[0], None) if len(documents) == 1 else (documents, lines)


def _skip_gap(text: str, position: int) -> int:
    gap = _GAP.match(text, position)
    return gap.end() if gap else position


def _check_depth(document: Any, text: str, most: int) -> None:
    if _count(text, "[", most) + _count(text, "{", most) <= most:
        return
    if isinstance(document, list) and set(map(type, document)) <= _CONTAINERS:
        deepest = text.count("[") + text.count("{") - len(document) + 1  # siblings add no depth
        if deepest <= most:
            return
    level = [document]
    for _ in range(most + 1):
        containers = [item for item in level if type(item) in _CONTAINERS]
        if not containers:
            return
        level = list(chain.from_iterable(c.values() if type(c) is dict else c for c in containers))
    raise _too_deep(most)


def _count(text: str, character: str, enough: int) -> int:
    """For a rare character, repeated `find` is far faster than `count`."""
    found, position = 0, text.find(character)
    while position >= 0 and found <= enough:
        found, position = found + 1, text.find(character, position + 1)
    return found


def _too_deep(most: int) -> ReadError:
    return ReadError("body", f"the JSON is nested more than {most} levels deep")


def tabulate(document: Any, options: Options, lines: Sequence[int] | None = None) -> Table:
    if isinstance(document, dict):
        return _from_object(document, options)
    if not isinstance(document, list):
        raise ReadError("body", f"expected an object or a list, got {show(document)}")
    kinds = set(map(type, document))
    if kinds == {dict}:
        table = _from_records(document, lines)
        # In an export, a field such as "model" or "direction" is just data.
        _refuse_misplaced(
            (name for name in table.names if name in ("time_unit", "backfill", "dry_run")), options
        )
        return table
    if kinds == {list}:
        return _from_rows(document, lines)
    if dict in kinds:
        row = next(row for row, item in enumerate(document) if not isinstance(item, dict))
        reason = f"expected an object like the others, got {show(document[row])}"
        raise ReadError("body", reason, row, line=lines[row] if lines else None)
    return Table([""], len(document), lambda _, count: document[:count], lines)


def _from_object(document: dict[str, Any], options: Options) -> Table:
    if "n_obs" in document and isinstance(document.get("time"), dict):
        return _from_turing(document)
    if isinstance(data := document.get("data"), dict) and "resultType" in data:
        return tabulate(_only_series(data), options)
    lists = {name: cells for name, cells in document.items() if isinstance(cells, list)}
    single = (name for name in document if name not in lists or name in ("prior", "value_column"))
    _refuse_misplaced((name for name in single if document[name] is not None), options)
    known = {name: meaning(name) for name in document if meaning(name).role in ("value", "time")}
    if list(known) == ["values"] and _are_timed_pairs(lists.get("values", []), options):
        return tabulate(lists["values"], options)
    # {"value": [1, 2]} is one point of two channels; a plural name, or a list of times, makes a series.
    if any(
        word.word in ("values", "times") or (word.role == "time" and name in lists)
        for name, word in known.items()
    ):
        return _from_columns(document, list(known))
    if not any(word.role == "value" for word in known.values()):
        nested = [cells for cells in lists.values() if cells and type(cells[0]) in _CONTAINERS]
        if len(nested) == 1 or lists.get("points") == []:
            return tabulate(nested[0] if nested else [], options)  # an envelope, such as {"points": [...]}
        if not known and any(lists.values()):
            return _from_columns(document, [max(lists, key=lambda name: len(lists[name]))])
    return _from_records([document], None)


def _refuse_misplaced(names: Iterable[str], options: Options) -> None:
    if options.value_column:  # the user has said which field counts
        return
    for name in names:
        if name in _QUERY_NAMES:
            raise Misplaced(name, f"it has no effect in the body; put it in the query, as ?{name}=...")
        if name in _SETTING_NAMES:
            reason = "settings have no effect beside points; send them by PUT /v1/streams/{name}"
            raise Misplaced(name, f"{reason}. If this is only data, name the values with ?value_column=")


def _are_timed_pairs(rows: list[Any], options: Options) -> bool:
    """Whether the rows under "values" are [time, value], as Prometheus writes them, and not two channels."""
    if not rows or not all(type(row) is list and len(row) == 2 for row in rows):
        return False
    if options.time_column:
        return options.time_column.lower() != "none"
    first, second = rows[0]
    if is_date(first) or (type(first) in (int, float) and type(second) is str and is_epoch(first)):
        return True
    firsts = [row[0] for row in rows[:200]]
    if len(rows) > 1 and all(map(is_epoch, firsts)) and all(float(a) < float(b) for a, b in pairwise(firsts)):
        reason = f"{show(first)} could be a time or the first of two channels"
        raise ReadError("values", reason, 0, option="time_column", choices=["1", "none"])
    return False


def _from_columns(document: dict[str, Any], known: list[str]) -> Table:
    given = [name for name in known if document[name] is not None] or known
    for name in given:
        if not isinstance(document[name], list):
            raise ReadError(name[:60], f"expected a list, got {show(document[name])}")
    length = len(document[given[0]])
    columns = {}
    for name, cells in document.items():
        role = meaning(name).role
        if not isinstance(cells, list):
            if role and cells is not None:
                columns[name] = [cells] * length  # one sigma, say, for all the points
        elif len(cells) == length:
            columns[name] = cells
        elif role:
            raise ReadError(name[:60], f"has {len(cells)} entries, but {given[0][:60]} has {length}")
        if len(columns) > _MOST_FIELDS:
            raise _too_wide()
    lists = list(columns.values())
    return Table(list(columns), length, lambda index, count: lists[index][:count])


def _from_records(records: list[dict[str, Any]], lines: Sequence[int] | None) -> Table:
    names = list(dict.fromkeys(chain.from_iterable(records)))
    if len(names) > _MOST_FIELDS:
        raise _too_wide()
    if "values" in names:
        raise ReadError("values", "each object in a list is one point, so it has a 'value', not 'values'")

    def cells(index: int, count: int) -> list[Any]:
        name = names[index]
        absent = ABSENT if meaning(name).role in ("value", "time") else None
        return [record.get(name, absent) for record in islice(records, count)]

    return Table(names, len(records), cells, lines, records=True)


def _from_rows(rows: list[list[Any]], lines: Sequence[int] | None) -> Table:
    width = len(rows[0])
    if width > _MOST_FIELDS:
        raise _too_wide()
    for index, row in enumerate(rows):
        if len(row) != width:
            reason = f"has {len(row)} entries, but the first row has {width}"
            raise ReadError("body", reason, index, line=lines[index] if lines else None)
    return Table([""] * width, len(rows), lambda index, count: [row[index] for row in rows[:count]], lines)


def _from_turing(document: dict[str, Any]) -> Table:
    """A file of the Turing Change Point Dataset."""
    try:
        channels = [series["raw"] for series in document["series"]]
        values = channels[0] if len(channels) == 1 else list(map(list, zip(*channels, strict=True)))
    except (KeyError, TypeError, ValueError):
        raise ReadError("series", "expected objects that each have a list 'raw' of one length") from None
    time = "date" if document["time"].get("format") else "times"
    return _from_columns({"values": values, time: document["time"].get("raw")}, ["values", time])


def _only_series(data: dict[str, Any]) -> Any:
    """Of the reply to a Prometheus query."""
    result = data.get("result")
    if data["resultType"] != "matrix" or not isinstance(result, list):
        raise ReadError("body", "this Prometheus reply holds no range of time; ask /api/v1/query_range")
    if len(result) != 1:
        reason = f"this Prometheus reply holds {len(result)} series; write a query that gives one"
        raise ReadError("body", f"{reason}, by its labels or with sum()")
    return result[0]


def _too_wide() -> ReadError:
    return ReadError("body", f"the points have more than {_MOST_FIELDS:,} fields")
