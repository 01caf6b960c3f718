"""The route that shows how the config file's queries are doing."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from service.store.queries import Status, load_status

from .openapi import described
from .replies import reply
from .requests import refuse_query, runtime_of
from .scopes import needs

router = APIRouter(tags=["operations"])


class PolledQuery(Status):
    name: str
    query: str
    every: float = Field(description="In seconds.")


class PolledQueries(BaseModel):
    queries: list[PolledQuery]


@router.get("/v1/queries", **described(reply=PolledQueries))
@needs("read")
async def list_queries(request: Request) -> Response:
    """The PromQL queries of the config file, without their addresses, and whether each one works."""
    refuse_query(request)
    runtime, listed = runtime_of(request), []
    for query in runtime.options.config.queries:
        status = await load_status(runtime.store.link, query.name)
        listed.append(query.model_dump(include={"name", "query", "every"}) | status.model_dump())
    return reply({"queries": listed})
