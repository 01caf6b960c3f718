"""The routes that list, show and acknowledge incidents."""

import time
from collections.abc import Mapping

import orjson
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from service.contract.encoding import to_json
from service.contract.names import compile_glob
from service.contract.problems import Problem
from service.incidents.change import Change
from service.incidents.incident import Document
from service.incidents.ranking import ranked
from service.server.runtime import Runtime
from streaming_core.errors import InputError

from . import incident_schemas as schemas
from .openapi import described
from .replies import reply
from .requests import id_of, query_of, refuse_query, runtime_of, split_at_commas
from .scopes import has_scope, needs

router = APIRouter(tags=["incidents"])

_STATES = ("open", "acknowledged", "resolved")
_LONGEST_PAGE = 500
_READ_AT_ONCE = 50


class IncidentQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    state: tuple[str, ...] = Field(default=(), description=f"Separated by commas: {', '.join(_STATES)}.")
    stream: str = Field(default="*", description="A glob that one of its streams must match.")
    limit: int = Field(default=100, ge=1, description=f"At most {_LONGEST_PAGE} are returned.")
    page: int | None = Field(default=None, ge=0, description="The `next` of the page before.")


@router.get("/v1/incidents", **described(query=IncidentQuery, reply=schemas.IncidentPage))
@needs("read")
async def list_incidents(request: Request) -> Response:
    """List incidents, newest first, each with its 20 leading changes."""
    runtime, query = runtime_of(request), query_of(request, IncidentQuery)
    states = set(split_at_commas(query.state))
    if unknown := states.difference(_STATES):
        raise InputError("state", f"expected some of {', '.join(_STATES)}, got {min(unknown)[:60]!r}")
    states, matches = states or set(_STATES), compile_glob(query.stream, "stream")
    ids = await runtime.incidents.ids(only_live="resolved" not in states)
    ids = [id for id in ids if query.page is None or id <= query.page]
    acknowledged = await runtime.remarks.acknowledgements.read()
    found: list[Document] = []
    for start in range(0, len(ids), _READ_AT_ONCE):
        for stored in await runtime.incidents.documents(ids[start : start + _READ_AT_ONCE]):
            incident = _current(stored, acknowledged)
            if incident["state"] in states and await runtime.incidents.involves(incident, matches):
                if len(found) == min(query.limit, _LONGEST_PAGE):
                    return reply({"incidents": found, "next": str(incident["id"])})
                found.append(incident)
    return reply({"incidents": found, "next": None})


@router.get("/v1/incidents/{id}", **described(schemas.ID, reply=schemas.Incident))
@needs("read")
async def get_incident(request: Request) -> Response:
    """One incident, with all its changes."""
    refuse_query(request)
    runtime = runtime_of(request)
    incident = await _find(runtime, request)
    if incident["change_count"] == len(incident["changes"]):
        return reply(incident)
    texts = await runtime.incidents.changes(incident["id"])
    return Response(await runtime.threads.run(_in_full, incident, texts), media_type="application/json")


@router.post(
    "/v1/incidents/{id}/acknowledge", **described(schemas.ID, reply=schemas.Incident | schemas.Acknowledged)
)
@needs("write")
async def acknowledge_incident(request: Request) -> Response:
    """Stop an incident's further notices, but for the last. Doing it again, or too late, changes nothing."""
    refuse_query(request)
    runtime = runtime_of(request)
    incident = await _find(runtime, request)
    if incident["state"] == "open":
        await runtime.remarks.acknowledgements.add({"incident": incident["id"], "time": time.time()})
        incident = await _find(runtime, request)
    if has_scope(request, "read"):
        return reply(incident)
    return reply({name: incident[name] for name in schemas.Acknowledged.model_fields})


async def _find(runtime: Runtime, request: Request) -> Document:
    for stored in await runtime.incidents.documents([id_of(request)]):
        return _current(stored, await runtime.remarks.acknowledgements.read())
    raise Problem(404, "there is no such incident; /v1/incidents lists those that are kept", field="id")


def _current(incident: Document, acknowledged: Mapping[int, float]) -> Document:
    """An acknowledgement takes a moment to reach the stored incident."""
    if incident["state"] == "open" and incident["id"] in acknowledged:
        return incident | {"state": "acknowledged", "acknowledged_at": acknowledged[incident["id"]]}
    return incident


def _in_full(incident: Document, texts: list[bytes]) -> bytes:
    changes = [change.fields for change in ranked([Change(orjson.loads(text)) for text in texts])]
    return to_json(incident | {"changes": changes, "change_count": len(changes)})
