"""A small client for the service. It imports neither the server nor the engine.

with Client("http://127.0.0.1:8000") as client:
    client.send("cpu", [0.4, 0.5, 0.9])
    for event in client.subscribe("cpu"):
        print(event["type"])
"""

import json
import logging
import os
import random
import sys
import time
import uuid
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import Any, Literal, Self, cast
from urllib.parse import quote, urlencode

import httpx
from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import connect

from .replies import Event, Receipt, Side, Skipped, Stream

__all__ = [
    "Client",
    "Event",
    "Receipt",
    "Refused",
    "ServiceError",
    "Side",
    "Skipped",
    "Stream",
    "Unreachable",
]

DEFAULT_URL = "http://127.0.0.1:8000"

_WORTH_RETRYING = {429, 502, 503, 504}
_FIRST_CONTACT = 3.0  # seconds; an address that has never answered is more likely wrong than restarting

log = logging.getLogger(__name__)


class ServiceError(Exception):
    """Anything that went wrong between the client and the service."""


class Refused(ServiceError):
    """The service said no, and would again. `problem` is its problem document."""

    def __init__(self, status: int, problem: dict[str, Any]) -> None:
        super().__init__(problem.get("detail") or f"HTTP {status}")
        self.status = status
        self.problem = problem


class Unreachable(ServiceError):
    """The service did not answer in time. A write may or may not have been applied."""


class Client:
    """`url` and `token` default to LASTCHANGE_URL and LASTCHANGE_TOKEN.

    A request that fails for a passing reason is repeated for `retry_for` seconds, and applied once.
    """

    def __init__(
        self, url: str | None = None, token: str | None = None, *, timeout: float = 30, retry_for: float = 60
    ) -> None:
        self._url = _address(url or os.environ.get("LASTCHANGE_URL") or DEFAULT_URL)
        token = (token or os.environ.get("LASTCHANGE_TOKEN") or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise ServiceError("a token holds only printable ASCII characters")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._http = httpx.Client(base_url=self._url, headers=self._headers, timeout=timeout)
        self._timeout = timeout
        self._retry_for = retry_for
        self._has_answered = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def create(self, name: str, **settings: Any) -> Stream:
        """Create a stream, or change its alert settings. Settings that are left out take their defaults."""
        return cast(Stream, self._request("PUT", _path(name), settings))

    def change(self, name: str, **settings: Any) -> Stream:
        """Change only these settings. One that alters the analysis rebuilds it from the retained points."""
        return cast(Stream, self._request("PATCH", _path(name), settings))

    def stream(self, name: str) -> Stream:
        return cast(Stream, self._request("GET", _path(name)))

    def settings(self, name: str) -> dict[str, Any]:
        """Those that a `send` would meet: the stream's, or if it is new, the config file's for its name."""
        reply = self._request("POST", f"{_path(name)}/points?dry_run=true", [])
        return cast(dict[str, Any], reply["settings"])

    def delete(self, name: str) -> None:
        """Delete a stream if it exists."""
        try:
            self._request("DELETE", _path(name))
        except Refused as refusal:
            if refusal.status != 404:
                raise

    def send(
        self,
        name: str,
        values: Any = None,
        times: Any = None,
        *,
        sigma: Any = None,
        exposure: Any = None,
        trials: Any = None,
        time_unit: Literal["s", "ms", "us", "ns"] | None = None,
        backfill: bool = False,
        rebuild: bool = False,
        labels: Mapping[str, str] | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Send one point, or lists or arrays of them, in one request: all are stored or none.

        Times are numbers, datetimes or date texts, or the index of a pandas object. Give a `key` of your
        own to make the call itself safe to repeat, after `Unreachable` or a crash.
        """
        if "pandas" in sys.modules:  # else none of them can be a Series or a DataFrame
            from streaming_core.frames import plain, unframed

            values, times = unframed(values, times)
            sigma, exposure, trials = plain(sigma), plain(exposure), plain(trials)
        columns = {"values": _listed(values), "times": _listed(times)}
        columns |= {"sigma": sigma, "exposure": exposure, "trials": trials}
        body = {field: column for field, column in columns.items() if column is not None}
        query: dict[str, object] = {"time_unit": time_unit, "backfill": backfill and "true"}
        query["rebuild"] = rebuild and "true"
        query["label"] = [f"{label}={text}" for label, text in (labels or {}).items()]
        path = f"{_path(name)}/points?{_query(query)}"
        return cast(Receipt, self._request("POST", path, body, key or uuid.uuid4().hex))

    def incidents(self, glob: str = "*", *, state: str | None = None) -> Iterator[dict[str, Any]]:
        """Newest first, each with its leading changes. `state` may be several: "open,acknowledged"."""
        query = {"stream": glob, "state": state, "page": None}
        while True:
            reply = self._request("GET", f"/v1/incidents?{_query(query)}")
            yield from reply["incidents"]
            if not (page := reply["next"]):
                return
            query["page"] = page

    def acknowledge(self, incident: int) -> None:
        """Stop an incident's further notices, but for the last."""
        self._request("POST", f"/v1/incidents/{int(incident)}/acknowledge")

    def mark(self, text: str, *, stream: str = "*", time: Any = None) -> dict[str, Any]:
        """Note a deploy or another happening, by default now."""
        marker = {"text": text, "stream": stream, "time": time}
        return dict(self._request("POST", "/v1/markers", marker, uuid.uuid4().hex))

    def mute(self, glob: str, until: Any, *, start: Any = None, reason: str = "") -> dict[str, Any]:
        """Keep some streams from notifying anyone. `until` is a time, or a length such as "2h"."""
        mute = {"stream": glob, "from": start, "until": until, "reason": reason}
        return dict(self._request("POST", "/v1/mutes", mute, uuid.uuid4().hex))

    def mutes(self) -> list[dict[str, Any]]:
        return list(self._request("GET", "/v1/mutes")["mutes"])

    def unmute(self, mute: int) -> None:
        self._request("DELETE", f"/v1/mutes/{int(mute)}")

    def subscribe(
        self,
        glob: str = "*",
        *,
        types: Iterable[str] = (),
        severity: Literal["major", "minor"] | None = None,
        cursor: str | None = None,
    ) -> Generator[Event, None, None]:
        """Yield `subscribed`, then every event once, for ever: a lost connection resumes by cursor.

        A `gap` message says that events were lost for good. Incidents come only if `types` has "incident".
        """
        query = {"stream": glob, "types": types if isinstance(types, str) else ",".join(types)}
        query["severity"] = severity or ""
        announced = False
        pauses = _pauses()
        started = time.monotonic()
        while True:
            url = f"ws{self._url.removeprefix('http')}/v1/subscribe?{_query({**query, 'cursor': cursor})}"
            try:
                with connect(url, additional_headers=self._headers, open_timeout=self._timeout) as socket:
                    self._has_answered = True
                    for text in socket:
                        event: Event = json.loads(text)
                        cursor = event["cursor"]
                        if event["type"] != "subscribed" or not announced:
                            yield event
                        announced, pauses = True, _pauses()
                trouble = "it closed the connection"
            except InvalidStatus as error:
                trouble = _passing_trouble(error.response.status_code, bytes(error.response.body))
            except (OSError, WebSocketException) as error:
                trouble = _describe(error)
            self._wait(next(pauses), trouble, None if announced else started)

    def _request(self, method: str, path: str, body: object = None, key: str | None = None) -> Any:
        content = None if body is None else json.dumps(body, separators=(",", ":"), default=_plain)
        headers = {"Content-Type": "application/json"} | ({"Idempotency-Key": key} if key else {})
        started = time.monotonic()
        pauses = _pauses()
        while True:
            pause = next(pauses)
            try:
                reply = self._http.request(method, path, content=content, headers=headers)
            except httpx.RequestError as error:
                self._has_answered |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                self._wait(pause, _describe(error), started)
                continue
            self._has_answered = True
            if reply.is_success:
                return _document(reply.status_code, reply.content) if reply.content else None
            asked = reply.headers.get("Retry-After", "")
            pause = max(pause, min(int(asked), 30)) if asked.isdecimal() else pause
            self._wait(pause, _passing_trouble(reply.status_code, reply.content), started)

    def _wait(self, pause: float, trouble: str, started: float | None) -> None:
        """Sleep before the next try, unless the tries that began at `started` have gone on long enough."""
        patience = self._retry_for if self._has_answered else min(self._retry_for, _FIRST_CONTACT)
        if started is not None and time.monotonic() + pause - started > patience:
            raise Unreachable(f"cannot reach the service at {self._url}: {trouble}") from None
        if self._has_answered:
            log.info("waiting for the service at %s: %s", self._url, trouble)
        time.sleep(pause)


def _address(text: str) -> str:
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
        usable = url.scheme in ("http", "https") and url.host and (url.port or 0) < 65536
    except (httpx.InvalidURL, UnicodeError):
        usable = False
    if not usable or url.userinfo or url.query or url.fragment:
        raise ServiceError(f"expected an address like {DEFAULT_URL}, with no password or query")
    return str(url).rstrip("/")


def _path(name: str) -> str:
    if not name or not name.isprintable():
        raise ServiceError(f"a stream's name is 1 to 512 printable characters, got {name[:60]!r}")
    # Bare, "." and ".." would be steps in the path.
    return "/v1/streams/" + (quote(name, safe="") if name.strip(".") else "%2E" * len(name))


def _query(parameters: Mapping[str, object]) -> str:
    given = {name: value for name, value in parameters.items() if value}
    return urlencode(given, doseq=True, errors="replace")


def _listed(column: Any) -> Any:
    if column is None or getattr(column, "shape", None):
        return column
    is_many = isinstance(column, Iterable) and not isinstance(column, str) and not hasattr(column, "shape")
    return list(column) if is_many else [column]


def _plain(item: Any) -> Any:
    """JSON for datetimes and for NumPy's and pandas' types, without importing either."""
    if hasattr(item, "isoformat"):
        return item.isoformat()
    if hasattr(item, "tolist"):
        if item.dtype.kind == "m":
            return (item.astype("timedelta64[ns]").astype(float) / 1e9).tolist()
        return (item.astype(str) if item.dtype.kind == "M" else item).tolist()
    raise TypeError(f"cannot send a {type(item).__name__}")


def _pauses() -> Iterator[float]:
    pause = 0.1
    while True:
        yield pause * random.uniform(0.5, 1)  # clients that lost the service together come back apart
        pause = min(pause * 2, 3)


def _document(status: int, body: bytes) -> dict[str, Any]:
    try:
        document = json.loads(body)
    except ValueError:
        document = None
    if isinstance(document, dict):
        return document
    if status not in _WORTH_RETRYING:
        raise Refused(
            status, {"detail": f"the answer (HTTP {status}) is not from lastchange; check the address"}
        )
    return {}


def _passing_trouble(status: int, body: bytes) -> str:
    """What to report about a failure that is worth another try. Any other is raised."""
    refusal = Refused(status, _document(status, body))
    if status not in _WORTH_RETRYING:
        raise refusal from None
    return str(refusal)


def _describe(error: Exception) -> str:
    return str(error) or type(error).__name__
