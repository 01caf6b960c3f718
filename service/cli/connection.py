"""The client as the commands use it: outages are told, and its errors become one line."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from service.worker.throttle import Throttle

from .terminal import plain

if TYPE_CHECKING:
    from lastchange.client import Client

_BETWEEN_NOTICES = 30.0  # seconds


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._throttle = Throttle(_BETWEEN_NOTICES)

    def emit(self, record: logging.LogRecord) -> None:
        if self._throttle.allows():
            print(plain(record.getMessage()), file=sys.stderr)


@contextmanager
def connected(url: str | None, retry_for: float = 60) -> Iterator["Client"]:
    from lastchange.client import Client, Refused, ServiceError, log

    notices = _Notices()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        with Client(url, retry_for=retry_for) as client:
            yield client
    except ServiceError as error:
        unauthorised = isinstance(error, Refused) and error.status == 401
        message = "the service needs a valid token: set LASTCHANGE_TOKEN" if unauthorised else str(error)
        raise typer.TyperException(message) from None
    finally:
        log.removeHandler(notices)
