"""Taking a request apart: its stream's name, its query and its body.

Routes do this themselves, since FastAPI's parameter injection costs more than storing a point.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterable
from typing import Any, TypeVar, get_origin
from urllib.parse import unquote_to_bytes

from pydantic import BaseModel, ValidationError
from starlette.requests import HTTPConnection, Request
from starlette.types import Message

from service.contract import limits
from service.contract.names import check_name
from service.contract.problems import Problem, Unavailable, first_error
from service.reading import Limits, load_json
from service.server.runtime import Runtime
from streaming_core.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

READING_LIMITS = Limits(limits.BODY_BYTES, limits.POINTS_A_REQUEST, limits.JSON_DEPTH)
OBJECT_LIMITS = Limits(max_bytes=64_000, max_depth=limits.JSON_DEPTH)  # of settings, a marker or a mute

# What the event loop reads by itself. A number takes under 1 µs, and a date such as 01 Jan 1985 takes 40.
_LIGHT_JSON_BYTES = 256_000
_LIGHT_TEXT_BYTES = 4000
_LIGHT_TEXTS = 250
_GZIP = b"\x1f\x8b"


def runtime_of(connection: HTTPConnection) -> Runtime:
    runtime: Runtime = connection.app.state.runtime
    return runtime


def name_of(request: Request) -> str:
    """The gate leaves it percent-encoded, so that a slash in it does not split the path."""
    name: str = request.path_params["name"]
    try:
        return check_name(unquote_to_bytes(name.encode("latin-1")).decode())
    except UnicodeError:
        raise InputError("stream", "a stream's name is UTF-8, percent-encoded") from None


def id_of(request: Request) -> int:
    """0, which nothing has, for text that is no id."""
    text: str = request.path_params["id"]
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 16 else 0


def idempotency_key_of(request: Request) -> str | None:
    key = request.headers.get("idempotency-key")
    if key is not None and not 0 < len(key) <= limits.KEY_LENGTH:
        raise InputError("Idempotency-Key", f"expected 1 to {limits.KEY_LENGTH} characters, got {len(key)}")
    return key


def validated(model: type[Model], given: Any) -> Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise first_error(error) from None


def query_of(connection: HTTPConnection, model: type[Model]) -> Model:
    return validated(model, query_fields(connection, model))


def refuse_query(request: Request, hint: str = "leave it out") -> None:
    for name in request.query_params:
        raise InputError(name[:100], f"this route takes no query parameters; {hint}")


def query_fields(connection: HTTPConnection, model: type[BaseModel]) -> dict[str, Any]:
    query, fields = connection.query_params, model.model_fields
    repeatable = {name for name in query if name in fields and get_origin(fields[name].annotation) is tuple}
    return {name: query.getlist(name) if name in repeatable else query[name] for name in query}


def split_at_commas(texts: Iterable[str]) -> list[str]:
    """The items of a parameter that may be repeated, and may list several."""
    return [item.strip() for text in texts for item in text.split(",") if item.strip()]


@contextlib.asynccontextmanager
async def read_body(request: Request) -> AsyncIterator[bytes]:
    """The body, which counts against the worker's memory until the block ends."""
    runtime, chunks, size, more = runtime_of(request), list[bytes](), 0, True
    if int(request.headers.get("content-length", 0)) > limits.BODY_BYTES:
        raise _too_large()
    try:
        while more:
            message = await _more_of(request)
            if message["type"] != "http.request":
                raise Problem(400, "the body was cut off")
            chunks.append(chunk := message.get("body", b""))
            size += len(chunk)
            runtime.body_bytes += len(chunk)
            if size > limits.BODY_BYTES:
                raise _too_large()
            if runtime.body_bytes > limits.BODY_BYTES_IN_FLIGHT:
                raise Unavailable("too many large requests are under way; try again")
            more = message.get("more_body", False)
        body = b"".join(chunks)
        chunks.clear()
        yield body
    finally:
        runtime.body_bytes -= size


async def settings_in(request: Request) -> dict[str, Any]:
    """A body that is an object of settings, as yet unchecked."""
    refuse_query(request, 'settings go in the body, such as {"min_change": "10%"}')
    async with read_body(request) as body:
        given = load_json(body, OBJECT_LIMITS) if body.strip() else {}
    if not isinstance(given, dict):
        raise InputError("body", 'expected an object of settings, such as {"min_change": "10%"}')
    return given


async def _more_of(request: Request) -> Message:
    try:
        async with asyncio.timeout(limits.BODY_SECONDS):
            return await request.receive()
    except TimeoutError:
        raise Problem(408, f"the body paused for {limits.BODY_SECONDS} s; send it again") from None


def is_heavy(body: bytes) -> bool:
    """Whether reading it may take more than some milliseconds."""
    if body.startswith(_GZIP) or len(body) > _LIGHT_JSON_BYTES:
        return True
    if len(body) <= _LIGHT_TEXT_BYTES:
        return False
    return not body.startswith((b"{", b"[")) or _has_many_texts(body)


def _has_many_texts(document: bytes) -> bool:
    """Any string but a point's usual keys and its stream's name may be a date, which is slow to read."""
    texts = document.count(b'"') // 2
    for key, explained in ((b'"value"', 1), (b'"time"', 1), (b'"stream"', 2)):
        if texts <= _LIGHT_TEXTS:
            break
        texts -= explained * document.count(key)
    return texts > _LIGHT_TEXTS


def _too_large() -> Problem:
    return Problem(413, f"the body is over {limits.BODY_BYTES >> 20} MiB; send it in parts", field="body")
