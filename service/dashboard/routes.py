"""The page at `/` and its files. They need no token: all data comes through the public API."""

import gzip
import hashlib
from functools import cache
from pathlib import PurePath
from string import Template

import orjson
from fastapi import APIRouter, HTTPException, Request, Response

from service.contract.settings import StreamSettings
from service.web.scopes import needs
from streaming_core.models import MODELS

from .assets import STATIC, plotly_placeholders, plotly_script

router = APIRouter(include_in_schema=False)

_PAGE, _PLOTLY, _SETTINGS = "index.html", "plotly.min.js", "settings.json"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_FILES = {path.relative_to(STATIC).as_posix() for path in STATIC.rglob("*") if path.suffix in _TYPES}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # kept, but checked, so that an upgrade never mixes two versions
    "Vary": "Accept-Encoding",
}


# Plain functions run in a thread, so packing plotly's 5 MB holds up no write.
@router.api_route("/", methods=["GET", "HEAD"])
@needs("nothing")
def page(request: Request) -> Response:
    return _reply(request, _PAGE)


@router.api_route("/dashboard/{name:path}", methods=["GET", "HEAD"])
@needs("nothing")
def file(request: Request, name: str) -> Response:
    if name not in (_PLOTLY, _SETTINGS) and (name not in _FILES or name.endswith(".html")):
        raise HTTPException(404)
    return _reply(request, name)


def _reply(request: Request, name: str) -> Response:
    content, packed, tag = _prepared(name)
    headers = _HEADERS | {"ETag": tag}
    if tag in request.headers.get("If-None-Match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        content, headers["Content-Encoding"] = packed, "gzip"
    return Response(content, headers=headers, media_type=_TYPES[PurePath(name).suffix])


def _content(name: str) -> bytes:
    if name == _PLOTLY:
        return plotly_script()
    if name == _SETTINGS:
        return orjson.dumps(StreamSettings.model_json_schema()["properties"])
    if name == _PAGE:
        models = "".join(f"<option>{model}</option>" for model in MODELS)
        page = Template((STATIC / name).read_text("utf-8"))
        return page.substitute(models=models, placeholders=plotly_placeholders()).encode()
    return (STATIC / name).read_bytes()


@cache
def _prepared(name: str) -> tuple[bytes, bytes, str]:
    content = _content(name)
    return content, gzip.compress(content, 4), f'W/"{hashlib.sha256(content).hexdigest()[:32]}"'
