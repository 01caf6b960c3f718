"""Many rows of the log as `Event`s at once, through the stable part of Python's C interface.

With a change every hundred cells, calling the classes would cost half as much as the whole recurrence.
"""

import ctypes
from dataclasses import fields
from typing import Any, NamedTuple

from streaming_core.arrays import F64
from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import call_for_pointer, entry, inlined, integers_at
from streaming_core.results import Event, Side

_MEMBERS = 72  # Py_tp_members


class _Member(ctypes.Structure):
    """PyMemberDef."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("type", ctypes.c_int),
        ("offset", ctypes.c_ssize_t),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class _Functions(NamedTuple):
    """Their addresses. The fields bear their names."""

    PyType_GenericAlloc: float
    PyObject_GC_UnTrack: float
    PyFloat_FromDouble: float
    PyLong_FromLongLong: float
    PyList_SetItem: float
    Py_NewRef: float


def _layout(kind: Any) -> tuple[int, ...]:
    """A class's address, and then the word in which an instance keeps each field."""
    prototype = ctypes.PYFUNCTYPE(ctypes.POINTER(_Member), ctypes.py_object, ctypes.c_int)
    members = prototype(("PyType_GetSlot", ctypes.pythonapi))(kind, _MEMBERS)[: len(kind.__slots__)]
    words = {member.name.decode(): member.offset // 8 for member in members}
    return id(kind), *(words[field.name] for field in fields(kind))


_C = _Functions(
    *(float(ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0) for name in _Functions._fields)
)
_TEXTS = tuple(map(id, L.KINDS)), tuple(map(id, L.DIRECTIONS))
_LAYOUTS = _layout(Event), _layout(Side)


def many_events(rows: F64) -> list[Event]:
    """For one channel."""
    events: list[Any] = [None] * len(rows)
    _fill(id(events), rows, _C, *_TEXTS, *_LAYOUTS)
    return events


@inlined
def _new(c: _Functions, layout: tuple[int, ...], values: tuple[int, ...]) -> int:
    """An instance that takes over these references; 0, with MemoryError set, if there is no room."""
    address = call_for_pointer(c.PyType_GenericAlloc, layout[0], 0)
    if address:
        call_for_pointer(c.PyObject_GC_UnTrack, address)  # it holds no cycle, so the collector need not look
        for field, value in enumerate(values):
            integers_at(address)[layout[1 + field]] = value
    return address


@entry(release_gil=False)
def _fill(
    events: int,
    rows: F64,
    c: _Functions,
    kinds: tuple[int, ...],
    directions: tuple[int, ...],
    event: tuple[int, ...],
    side: tuple[int, ...],
) -> None:
    real, whole = c.PyFloat_FromDouble, c.PyLong_FromLongLong
    for place in range(len(rows)):
        row = rows[place]
        before = call_for_pointer(real, row[L.SIDES]), call_for_pointer(whole, int(row[L.CELLS_BEFORE]))
        after = call_for_pointer(real, row[L.SIDES + 1]), call_for_pointer(whole, int(row[L.CELLS_AFTER]))
        values = (
            call_for_pointer(c.Py_NewRef, kinds[int(row[L.KIND])]),
            call_for_pointer(whole, int(row[L.ID])),
            call_for_pointer(whole, int(row[L.WHERE])),
            call_for_pointer(real, row[L.WHEN]),
            call_for_pointer(whole, int(row[L.AT_INDEX])),
            call_for_pointer(real, row[L.AT_TIME]),
            _new(c, side, before),
            _new(c, side, after),
            call_for_pointer(c.Py_NewRef, directions[int(row[L.UP])]),
            call_for_pointer(real, row[L.EVIDENCE]),
        )
        address = _new(c, event, values)
        if not address:
            return
        call_for_pointer(c.PyList_SetItem, events, place, address)
