"""The route that says what a token may do, how full the service is, and which streams drop points."""

from typing import get_args

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from service.server.config import Scope

from .openapi import described
from .replies import reply
from .requests import refuse_query, runtime_of
from .scopes import has_scope, needs

router = APIRouter(tags=["probes"])


_NAMED = 20


class DroppingStreams(BaseModel):
    count: int = Field(description="The streams that have dropped points in the last 15 minutes.")
    streams: list[str] = Field(description=f"The names of at most {_NAMED}.")


class Overview(BaseModel):
    scopes: list[Scope] = Field(description="What this request's token may do.")
    streams: int
    max_streams: int = Field(description="Past this many, new streams are refused.")
    dropping: DroppingStreams


@router.get("/v1/overview", **described(reply=Overview))
@needs("read")
async def get_overview(request: Request) -> Response:
    """What this token may do, and how near the service is to its limit on streams."""
    refuse_query(request)
    runtime = runtime_of(request)
    count, names = await runtime.store.dropping(_NAMED)
    return reply(
        {
            "scopes": [scope for scope in get_args(Scope) if has_scope(request, scope)],
            "streams": await runtime.store.count(),
            "max_streams": runtime.options.max_streams,
            "dropping": {"count": count, "streams": names},
        }
    )
