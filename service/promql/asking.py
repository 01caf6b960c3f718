"""One request to `query_range`, and what its failures mean."""

import asyncio
import contextlib
import math
import time
from email.utils import parsedate_to_datetime
from typing import Any, Literal, NamedTuple

import httpx
from pydantic import BaseModel, ValidationError

from service.contract import limits
from service.worker.outbound import endpoint, new_client, why_failed
from service.worker.threads import Threads

from .query import Query

_PATH = "/api/v1/query_range"
_REQUEST_SECONDS = 60
_HEAVY_BYTES = 32_000
_QUOTED = 300  # characters of the server's own words
_MOST_WARNINGS = 5
_DATE_SLACK_SECONDS = 2  # the Date header is rounded down, and some servers cache it
# Thanos and VictoriaMetrics otherwise answer from the stores that happen to be up.
_WHOLE_OR_NOTHING = {"partial_response": "false", "deny_partial_response": "1"}
_HINTS = {
    401: "check the token or password",
    403: "check the token or password",
    404: f"the url is what comes before {_PATH}",
}


class Failed(Exception):
    """The same request may succeed later. The message is safe to show."""


class TooSlow(Failed):
    """Fewer steps may succeed, once the server has had a rest."""


class Refused(Failed):
    """These steps will never succeed together."""


class Result(BaseModel):
    metric: dict[str, str] = {}
    values: list[tuple[float, float]] = []
    histograms: list[tuple[float, Any]] = []


class _Data(BaseModel):
    resultType: Literal["matrix"]
    result: list[Result] | None = None


class _Success(BaseModel):
    status: Literal["success"]
    data: _Data
    warnings: list[str] | None = None


class _Error(BaseModel):
    error: str
    errorType: str = ""


class Answer(NamedTuple):
    results: list[Result]
    warnings: list[str]
    asked_at: float  # by the server's clock; infinity if it does not say
    heavy: bool


class Asker:
    def __init__(self, query: Query, threads: Threads) -> None:
        self._query = query
        self._threads = threads
        self._url = endpoint(query.url.get_secret_value(), _PATH)
        token = query.token.get_secret_value() if query.token else ""
        self._secrets = [secret for secret in (token, self._url.password) if secret]
        self._client = new_client({"Authorization": f"Bearer {token}"} if token else {})

    async def ask(self, first_ms: int, last_ms: int) -> Answer:
        """The steps from the first to the last, both included."""
        moments = {"start": first_ms, "end": last_ms, "step": self._query.step_ms}
        form = {
            name: f"{milliseconds / 1000:.3f}".removesuffix(".000") for name, milliseconds in moments.items()
        }
        started = time.monotonic()
        response, body = await self._post(form | {"query": self._query.query} | _WHOLE_OR_NOTHING)
        asked_at = _clock_of(response) - (time.monotonic() - started)
        if not response.is_success:
            raise self._failure(response, body)
        heavy = len(body) > _HEAVY_BYTES
        try:
            success = await self._threads.run_if(heavy, _Success.model_validate_json, body)
        except ValidationError:
            raise Failed(f"its reply is not that of {_PATH}; check the url") from None
        warnings = [self._quoted(warning) for warning in (success.warnings or [])[:_MOST_WARNINGS]]
        return Answer(success.data.result or [], warnings, asked_at, heavy)

    async def aclose(self) -> None:
        await self._client.aclose()

    async def _post(self, form: dict[str, str]) -> tuple[httpx.Response, bytearray]:
        body = bytearray()
        try:
            async with (
                asyncio.timeout(_REQUEST_SECONDS),
                self._client.stream("POST", self._url, data=form) as response,
            ):
                async for chunk in response.aiter_bytes():
                    body += chunk
                    if len(body) > limits.BODY_BYTES:
                        break
        except Exception as error:
            kind = TooSlow if isinstance(error, TimeoutError) else Failed
            raise kind(why_failed(error, _REQUEST_SECONDS)) from None
        if len(body) > limits.BODY_BYTES:
            raise Refused(f"its reply is over {limits.BODY_BYTES >> 20} MiB; aggregate with sum by (...)")
        return response, body

    def _failure(self, response: httpx.Response, body: bytearray) -> Failed:
        status = response.status_code
        explanation = "redirects are not followed" if response.is_redirect else _HINTS.get(status, "")
        timed_out = status == httpx.codes.GATEWAY_TIMEOUT
        with contextlib.suppress(ValidationError):
            error = _Error.model_validate_json(body)
            explanation, timed_out = self._quoted(error.error), timed_out or error.errorType == "timeout"
        kind = TooSlow if timed_out else Refused if status in (400, 413, 422) else Failed
        return kind(f"it answered {status}: {explanation}".removesuffix(": "))

    def _quoted(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return "".join(character if character.isprintable() else " " for character in text[:_QUOTED])


def _clock_of(response: httpx.Response) -> float:
    try:
        return parsedate_to_datetime(response.headers.get("date", "")).timestamp() + _DATE_SLACK_SECONDS
    except (ValueError, OverflowError):
        return math.inf
