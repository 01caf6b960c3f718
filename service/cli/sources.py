"""The bytes of a file, all at once or as they come."""

import os
import stat
import sys
import time
from collections.abc import Iterator
from queue import Empty, Queue
from threading import Thread
from typing import BinaryIO

import typer

from service.contract.settings import StreamSettings
from service.reading import Contents, FileOptions, read_all

_PAUSE = 0.05  # seconds of quiet that end a chunk
_LONGEST = 0.5  # seconds for which a writer that never pauses fills one chunk
_MOST_BYTES = 2**25


def open_source(file: str) -> BinaryIO:
    if file != "-":
        return open(file, "rb")
    if sys.stdin is None:
        raise typer.TyperException("standard input is closed")
    return sys.stdin.buffer


def read_file(file: str, options: FileOptions, settings: StreamSettings) -> Contents:
    with open_source(file) as source:
        return read_all(source.read(), options, times_only=settings.times_only)


def is_live(source: BinaryIO) -> bool:
    return not stat.S_ISREG(os.fstat(source.fileno()).st_mode)


def chunks(source: BinaryIO) -> Iterator[bytes]:
    """What was written up to each pause; while nothing comes, an empty chunk now and then."""
    arrivals: Queue[bytes | OSError] = Queue(maxsize=1024)
    Thread(target=_pump, args=(source.fileno(), arrivals), daemon=True).start()
    while True:
        chunk, deadline = bytearray(), time.monotonic() + _LONGEST
        while time.monotonic() < deadline and len(chunk) < _MOST_BYTES:
            try:
                piece = arrivals.get(timeout=_PAUSE)
            except Empty:
                break
            if isinstance(piece, OSError):
                raise piece
            if not piece:
                yield bytes(chunk)
                return
            chunk += piece
        yield bytes(chunk)


def _pump(descriptor: int, arrivals: "Queue[bytes | OSError]") -> None:
    try:
        while piece := os.read(descriptor, 2**16):
            arrivals.put(piece)
        arrivals.put(b"")
    except OSError as error:
        arrivals.put(error)
