"""How each polled query is doing, kept beside its lease so that any replica can show it."""

from typing import Literal

from pydantic import BaseModel, Field

from .lease import Command, prefix_of
from .link import Link


class Status(BaseModel):
    state: Literal["starting", "ok", "failing"] = "starting"
    error: str | None = None
    warnings: list[str] = Field(default=[], description="Those that came with the last reply.")
    series: int = Field(default=0, description="How many the last reply brought.")
    last_step: float | None = Field(default=None, description="The time of the newest step that is stored.")
    checked_at: float | None = Field(default=None, description="When the server was last asked.")


def job_of(query: str) -> str:
    return f"query:{query}"


def saving(query: str, status: Status) -> Command:
    return Command("SET", _key(query), (status.model_dump_json(),))


async def load_status(link: Link, query: str) -> Status:
    return Status.model_validate_json(await link.call("GET", _key(query)) or "{}")


def _key(query: str) -> bytes:
    return prefix_of(job_of(query)) + b"status"
