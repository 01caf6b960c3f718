"""Refusals, as RFC 9457 problem documents."""

from http import HTTPStatus
from typing import Any

from pydantic import ValidationError

from service.reading import TooLarge
from streaming_core.errors import InputError


class Problem(Exception):
    """A request that will fail the same way if it is sent again, unless it is `Unavailable`."""

    def __init__(self, status: int, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.members = members

    def document(self) -> dict[str, Any]:
        title = HTTPStatus(self.status).phrase
        members = {name: member for name, member in self.members.items() if member is not None}
        return {
            "type": "about:blank",
            "title": title,
            "status": self.status,
            "detail": self.detail,
            **members,
        }


class Unavailable(Problem):
    """Redis is away or this worker is overloaded: the same request may succeed later."""

    def __init__(self, detail: str, **members: Any) -> None:
        super().__init__(503, detail, **members)


class Newer(Unavailable):
    """A later version wrote what is stored. It is sound, and a replica of that version can use it."""

    def __init__(self, sign: str, **members: Any) -> None:
        super().__init__(f"{sign}; upgrade this replica, or try again on another", **members)


class Corrupt(Problem):
    def __init__(self, name: str, reason: str) -> None:
        detail = f"this stream's stored state is corrupt ({reason}); restore a backup, or delete the stream"
        super().__init__(500, detail, stream=name)


class BadInput(Problem):
    def __init__(self, error: InputError, stream: str | None = None) -> None:
        status = 413 if isinstance(error, TooLarge) else 422
        line = getattr(error, "line", None)
        super().__init__(status, str(error), field=error.field, row=error.row, line=line, stream=stream)
        self.error = error


class NoSuchStream(Problem):
    def __init__(self, name: str) -> None:
        super().__init__(404, "there is no such stream; posting a point creates it", stream=name)


def first_error(error: ValidationError) -> InputError:
    """Pydantic's first complaint, in the form of every other bad input."""
    first = error.errors(include_url=False)[0]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause
    field = str(first["loc"][0])[:100] if first["loc"] else "settings"
    if first["type"] == "extra_forbidden":
        return InputError(field, "this name is not known; /docs lists the ones that are")
    return InputError(field, first["msg"].removeprefix("Value error, "))
