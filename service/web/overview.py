"""The route that says what a token may do, and how full the service is."""

from typing import get_args

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from service.server.config import Scope

from .openapi import described
from .replies import reply
from .requests import refuse_query, runtime_of
from .scopes import has_scope, needs

router = APIRouter(tags=["probes"])


class Overview(BaseModel):
    scopes: list[Scope] = Field(description="What this request's token may do.")
    streams: int
    max_streams: int = Field(description="Past this many, new streams are refused.")


@router.get("/v1/overview", **described(reply=Overview))
@needs("read")
async def get_overview(request: Request) -> Response:
    """What this token may do, and how near the service is to its limit on streams."""
    refuse_query(request)
    runtime = runtime_of(request)
    return reply(
        {
            "scopes": [scope for scope in get_args(Scope) if has_scope(request, scope)],
            "streams": await runtime.store.count(),
            "max_streams": runtime.options.max_streams,
        }
    )
