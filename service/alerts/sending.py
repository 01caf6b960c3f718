"""Getting one alert to a receiver, however many attempts that takes.

An address is often the secret itself, and libraries and receivers quote it in their errors. So the log gets
only the receiver's name and words of our own.
"""

import asyncio
import logging
import math
import random
import time
from collections.abc import Callable
from typing import NamedTuple

import httpx

from service.worker import metrics
from service.worker.outbound import new_client, why_failed
from service.worker.throttle import Throttle

from .receiver import Post, Receiver

logger = logging.getLogger("lastchange")

_ATTEMPT_SECONDS = 15
_FIRST_WAIT, _LONGEST_WAIT = 0.5, 30.0
_LONGEST_RETRY_AFTER = 3600
_REPLY_BYTES = 65_536
_WARNING_SECONDS = 300


class Gone(Exception):
    """The receiver has asked for no more."""


class _Failure(NamedTuple):
    reason: str
    retry_after: float = 0.0


class Sender:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._delivered, self._failed, self._gone = (
            metrics.deliveries.labels(receiver.name, result) for result in ("delivered", "failed", "gone")
        )
        self._client = new_client({"Content-Type": "application/json"})
        self._ready = -math.inf

    async def send(self, request: Callable[[float], Post]) -> None:
        """`request` makes each attempt from its time."""
        name, wait = self._receiver.name, _FIRST_WAIT
        warnings, warned = Throttle(_WARNING_SECONDS), False
        await asyncio.sleep(max(self._ready - time.monotonic(), 0))
        while failure := await self._attempt(request(time.time())):
            self._failed.inc()
            if warnings.allows():
                warned = True
                logger.warning("receiver %s: %s; its alerts wait and are tried again", name, failure.reason)
            await asyncio.sleep(
                max(wait * random.uniform(0.75, 1), failure.retry_after, self._receiver.pause)
            )
            wait = min(2 * wait, _LONGEST_WAIT)
        self._delivered.inc()
        self._ready = time.monotonic() + self._receiver.pause
        if warned:
            logger.warning("receiver %s takes alerts again", name)

    async def aclose(self) -> None:
        await self._client.aclose()

    async def _attempt(self, post: Post) -> _Failure | None:
        url, body, headers = post
        response = None
        try:
            async with (
                asyncio.timeout(_ATTEMPT_SECONDS),
                self._client.stream("POST", url, content=body, headers=headers) as response,
            ):
                # Only the status matters, but a connection is kept only if its reply has been read.
                if int(response.headers.get("content-length", _REPLY_BYTES)) < _REPLY_BYTES:
                    async for _ in response.aiter_raw():
                        pass
        except Exception as error:
            if response is None:
                return _Failure(why_failed(error, _ATTEMPT_SECONDS))
        if response.is_success:
            return None
        if response.status_code == httpx.codes.GONE:
            self._gone.inc()
            raise Gone
        asked = response.headers.get("retry-after", "")
        retry_after = min(float(asked), _LONGEST_RETRY_AFTER) if asked.isdecimal() else 0
        return _Failure(f"it answered {response.status_code}", retry_after)
