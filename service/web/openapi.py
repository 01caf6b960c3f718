"""Describing routes that read their own requests."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, TypeAdapter

from service.contract import limits

from .replies import PROBLEM_TYPE
from .schemas import ProblemDocument

_REFERENCE = "#/components/schemas/{model}"
_definitions: dict[str, Any] = {}

NAME = {
    "name": "name",
    "in": "path",
    "required": True,
    "description": "The stream: any printable characters, percent-encoded.",
    "schema": {"type": "string", "minLength": 1, "maxLength": limits.NAME_LENGTH},
    "example": "db.cpu",
}
IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "For an hour, a request with the same key gets the first reply and is not applied again.",
    "schema": {"type": "string", "minLength": 1, "maxLength": limits.KEY_LENGTH},
}


def described(
    *parameters: dict[str, Any],
    query: type[BaseModel] | None = None,
    body: Any = None,
    example: Any = None,
    files: bool = False,
    reply: Any = None,
) -> dict[str, Any]:
    """Arguments for a route's decorator. With `files` the body may also be any file that the reader knows."""
    problem = {"content": {PROBLEM_TYPE: {"schema": _schema(ProblemDocument)}}}
    responses: dict[int | str, Any] = {
        "4XX": {"description": "Refused; nothing was stored", **problem},
        503: {"description": "Redis is away or the server is overloaded; try again", **problem},
    }
    extra: dict[str, Any] = {
        "parameters": [*parameters, *_parameters(query)],
        "security": [{"token": []}, {}],
    }
    if body is not None:
        content: dict[str, Any] = {"application/json": {"schema": _schema(body), "example": example}}
        if files:
            content["text/csv"] = {"schema": {"type": "string"}, "example": "time,value\n1700000000,1.5\n"}
        extra["requestBody"] = {"required": True, "content": content}
    return {"response_model": reply, "responses": responses, "openapi_extra": extra}


def finish(app: FastAPI) -> None:
    """Add what `described` refers to."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        components = document.setdefault("components", {})
        components["schemas"] = _definitions | components.get("schemas", {})
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _schema(annotation: Any) -> dict[str, Any]:
    # As an item of a list, even a single model gets a definition of its own.
    schema = TypeAdapter(list[annotation]).json_schema(ref_template=_REFERENCE)
    _definitions.update(schema.get("$defs", {}))
    return dict(schema["items"])


def _parameters(query: type[BaseModel] | None) -> list[dict[str, Any]]:
    if query is None:
        return []
    schema = query.model_json_schema(ref_template=_REFERENCE)
    _definitions.update(schema.get("$defs", {}))
    return [
        {"name": name, "in": "query", "description": member.get("description", ""), "schema": member}
        for name, member in schema["properties"].items()
    ]
